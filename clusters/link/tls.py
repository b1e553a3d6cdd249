"""Throwaway TLS keys. Whoever can talk to a Dask scheduler can run code as its owner."""

import datetime
from typing import Any

import dask.config
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from distributed import Security

_ROLES = ("client", "scheduler", "worker")


def new_keys() -> str:
    """A private key and its self-signed certificate in one PEM text, for all of one cluster.

    Dask's own temporary certificate is not yet valid on a node whose clock is behind.
    """
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "bregsweep")])
    now = datetime.datetime.now(datetime.UTC)
    certificate = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - datetime.timedelta(days=1),
        not_valid_after=now + datetime.timedelta(days=365),
    ).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return (certificate.public_bytes(pem) + secret).decode()


def tls_config(keys: str | None) -> dict[str, Any]:
    """The Dask configuration that requires `keys` of every peer, or no TLS at all for None."""
    certificate = keys and keys.partition("-----BEGIN PRIVATE KEY")[0]
    return {
        "distributed.comm.require-encryption": keys is not None,
        "distributed.comm.tls.ca-file": certificate,
        "distributed.comm.tls.ciphers": None,
        **{f"distributed.comm.tls.{role}.cert": certificate for role in _ROLES},
        **{f"distributed.comm.tls.{role}.key": keys for role in _ROLES},
    }


def security(keys: str | None) -> Security:

    with dask.config.set(tls_config(keys)):
        return Security()
