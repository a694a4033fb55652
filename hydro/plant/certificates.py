"""The certificate files of OPC UA devices. Both ends of the wire use this."""

import os
import socket
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID


class Identity(NamedTuple):
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey
    uri: str


def load(path: Path) -> x509.Certificate:
    """Read a DER or PEM certificate. Raises OSError with the cause."""
    data = path.read_bytes()
    try:
        if b"-----BEGIN" in data:
            return x509.load_pem_x509_certificate(data)
        return first_of_chain(data)
    except ValueError:
        raise OSError(f"{path} is not a certificate in DER or PEM form") from None


def first_of_chain(der: bytes) -> x509.Certificate:
    # A certificate begins 30 82 and two bytes of length; its issuers may follow it.
    return x509.load_der_x509_certificate(der[: int.from_bytes(der[2:4]) + 4])


def save(certificate: x509.Certificate, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(certificate.public_bytes(serialization.Encoding.DER))


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex(":").upper()


def identity(certificate_path: Path, key_path: Path, uri: str) -> Identity:
    """Read a certificate and its key, making what is missing for `uri`. Raises OSError."""
    if not key_path.exists():
        if certificate_path.exists():
            raise OSError(f"{certificate_path} is there, but its key {key_path} is not")
        _make_key(key_path)
    key = _load_key(key_path)
    if not certificate_path.exists():
        save(_self_signed(key, uri), certificate_path)
    certificate = load(certificate_path)
    if certificate.public_key() != key.public_key():
        raise OSError(f"{key_path} is not the key of {certificate_path}")
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            uri = [*extension.value.get_values_for_type(x509.UniformResourceIdentifier), uri][0]
    return Identity(certificate, key, uri)


def _make_key(path: Path) -> None:
    text = rsa.generate_private_key(public_exponent=65537, key_size=2048).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        file.write(text)


def _load_key(path: Path) -> rsa.RSAPrivateKey:
    data = path.read_bytes()
    is_pem = b"-----BEGIN" in data
    read = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
    try:
        key = read(data, None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, rsa.RSAPrivateKey):
        raise OSError(f"{path} is not an RSA private key without a passphrase")
    return key


def _self_signed(key: rsa.RSAPrivateKey, uri: str) -> x509.Certificate:
    name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "headrace")])
    names = [x509.UniformResourceIdentifier(uri), x509.DNSName(socket.gethostname())]
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_cert_sign=True,
        key_agreement=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    roles = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    # asyncua's own generator starts from the clock, which may be years out, and gives one year.
    # Trust here is by pinning, and a plant must not stop on an anniversary.
    return (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(datetime(2000, 1, 1, tzinfo=UTC))
        .not_valid_after(datetime(2099, 1, 1, tzinfo=UTC))
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()), critical=False
        )
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage(roles), critical=False)
        .sign(key, hashes.SHA256())
    )
