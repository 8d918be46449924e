"""Recheck a certificate of an exact contextual fraction, with no solver."""

from argparse import ArgumentParser, Namespace

from ctxmodel.cli import options
from ctxmodel.io.reading import read_certificate
from ctxmodel.measures.certificate import can_enumerate


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="as written by: ctxmodel fraction --certificate FILE")
    options.add_time_limit(parser, "for the search over global assignments")
    options.add_limit(parser)


def run(arguments: Namespace) -> None:
    certificate = read_certificate(arguments.file)
    value = certificate.verify(time_limit=arguments.time_limit)
    print(certificate.model)
    print(f"Verified: the contextual fraction of this table is exactly {value}.")
    listed = can_enumerate(certificate.model.scenario.cover)
    how = "listing every global assignment" if listed else "the oracle, on whole numbers"
    print(f"Its inequality was checked by {how}.")
