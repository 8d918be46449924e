"""The critical visibility as one program: how far a ray from the noise stays noncontextual."""
