"""A certificate authority that only the tests know, and its certificate for loopback."""

import trustme

AUTHORITY = trustme.CA()
CERTIFICATE = AUTHORITY.issue_cert("127.0.0.1")


def authority_file(folder):
    AUTHORITY.cert_pem.write_to_path(folder / "authority.pem")
    return str(folder / "authority.pem")
