"""Recheck a certificate of an exact contextual fraction, with no solver."""

from argparse import ArgumentParser, Namespace

from ctxmodel.cli import options
from ctxmodel.io.reading import read_certificate


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="as written by: ctxmodel fraction --certificate FILE")
    options.add_limit(parser)


def run(arguments: Namespace) -> None:
    certificate = read_certificate(arguments.file)
    value = certificate.verify()
    print(certificate.model)
    print(f"Verified: the contextual fraction of this table is exactly {value}.")
