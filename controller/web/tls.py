"""The plant's own certificate, for a site that has no other."""

import ipaddress
import os
import socket
import ssl
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID


def own_certificate(data: Path, hosts: Sequence[str]) -> tuple[Path, Path]:
    """Return the certificate's file and the key's, making them if they do not cover `hosts`."""
    folder = data / "tls"
    certificate_path, key_path = folder / "certificate.pem", folder / "key.pem"
    names = [_name(host) for host in dict.fromkeys(["localhost", "127.0.0.1", "::1", *hosts])]
    if certificate_path.exists() and key_path.exists():
        check(certificate_path, key_path)
        found = x509.load_pem_x509_certificate(certificate_path.read_bytes())
        covered = found.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        if all(name in covered for name in names):
            return certificate_path, key_path

    machine = socket.gethostname()
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "headrace")])
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        # Fixed dates: a controller's clock may be wrong, and nobody is there to renew it.
        .not_valid_before(datetime(2000, 1, 1, tzinfo=UTC))
        .not_valid_after(datetime(9999, 12, 31, tzinfo=UTC))
        .add_extension(
            x509.SubjectAlternativeName([*names, _name(machine), _name(f"{machine}.local")]), False
        )
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    folder.mkdir(exist_ok=True, mode=0o700)
    certificate_path.unlink(missing_ok=True)  # a power cut must not leave it beside another key
    private = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    _write(key_path, key.private_bytes(pem, *private))
    _write(certificate_path, certificate.public_bytes(pem))
    return certificate_path, key_path


def check(certificate: Path, key: Path) -> None:
    """Raise OSError, naming the files, unless they can be served."""
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError as error:
        cause = "" if isinstance(error, ssl.SSLError) else f" ({error.strerror})"
        raise OSError(
            f"{certificate}, {key}: expected a PEM certificate and its unencrypted key{cause}"
        ) from None


def fingerprint(certificate: Path) -> str:
    found = x509.load_pem_x509_certificates(certificate.read_bytes())[0]
    return found.fingerprint(hashes.SHA256()).hex(":").upper()


def _name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _write(path: Path, content: bytes) -> None:
    new = path.with_suffix(".new")
    with os.fdopen(os.open(new, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    new.replace(path)
