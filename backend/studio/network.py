"""The way to Label Studio: proxies and certificate authorities as the environment names them."""

import ipaddress
import os
import ssl
from contextlib import suppress
from typing import NamedTuple
from urllib.request import getproxies, proxy_bypass

import certifi
import httpx

from gdr_core import InputError

_AUTHORITY_VARIABLES = ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")


class Proxy(NamedTuple):
    variable: str
    url: httpx.URL

    def advice(self, host: str) -> str:
        """Without the proxy's password."""
        return (
            f"gdr goes through the proxy {self.url.netloc.decode()}, as {self.variable} says. "
            f"Check that proxy and its login, or add {host} to NO_PROXY."
        )


def _is_reached_directly(url: httpx.URL) -> bool:
    """A proxy's loopback is not ours. NO_PROXY may also list networks, which the standard library does not read."""
    if url.host == "localhost" or url.host.endswith(".localhost") or proxy_bypass(url.netloc.decode()):
        return True
    try:
        address = ipaddress.ip_address(url.host)
    except ValueError:
        return False
    for entry in getproxies().get("no", "").split(","):
        with suppress(ValueError):
            if address in ipaddress.ip_network(entry.strip(), strict=False):
                return True
    return address.is_loopback or address.is_unspecified


def proxy_for(url: httpx.URL) -> Proxy | None:
    proxies = getproxies()
    scheme = next((each for each in (url.scheme, "all") if proxies.get(each)), None)
    if scheme is None or _is_reached_directly(url):
        return None
    variable = f"{scheme}_proxy" if os.environ.get(f"{scheme}_proxy") else f"{scheme.upper()}_PROXY"
    named = proxies[scheme] if "://" in proxies[scheme] else f"http://{proxies[scheme]}"
    with suppress(httpx.InvalidURL):
        # Desktop settings write socks:// for version 5.
        proxy = httpx.URL(named.replace("socks://", "socks5://", 1))
        if proxy.host and proxy.scheme in ("http", "https", "socks5", "socks5h"):
            return Proxy(variable, proxy)
    raise InputError(
        f"{variable} is no http://, https:// or socks5:// proxy address. Correct it, or add {url.host} to NO_PROXY."
    )


def trusted_authorities(url: httpx.URL) -> ssl.SSLContext:
    """The system's, the public ones, and any that the usual variables name."""
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    for variable in filter(os.environ.get, _AUTHORITY_VARIABLES):
        try:
            context.load_verify_locations(os.environ[variable])
        except OSError as error:
            if url.scheme == "https":
                raise InputError(
                    f"{variable} names {os.environ[variable]}, which cannot be used: {error.strerror}. "
                    "Set it to a PEM file of certificates."
                ) from None
    return context


def advice(error: Exception, url: httpx.URL, proxy: Proxy | None) -> str:
    """What to do about a connection that failed."""
    text = str(error)
    if "CERTIFICATE_VERIFY_FAILED" in text:
        if "mismatch" in text or "expired" in text:
            return "Its certificate is for another name, or has expired. Correct LABEL_STUDIO_URL, or renew it."
        return "If a private authority signed its certificate, set SSL_CERT_FILE to that authority's PEM file."
    if proxy:
        return proxy.advice(url.host)
    if "WRONG_VERSION_NUMBER" in text or "record layer failure" in text.lower():
        return "It does not speak TLS. Start LABEL_STUDIO_URL with http://."
    return "Start it, or correct LABEL_STUDIO_URL."
