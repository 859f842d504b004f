"""Getting one reply's bytes off the network, within the size limit."""

import os
from importlib.metadata import version
from urllib.parse import quote
from urllib.request import getproxies, proxy_bypass

import aiohttp
from yarl import URL

from backends.http.messages import MAX_REPLY_BYTES, URL_PUNCTUATION, Reply, Request, shortened
from backends.politeness import TryAgain, is_loopback
from backends.secrets import Secrets
from crawler.errors import SourceError

CONNECT_TIMEOUT = 5


def contact() -> str:
    """The address at which a service can reach whoever is crawling, if they gave one."""
    return quote(os.environ.get("HOMEWALK_CONTACT", "").strip(), safe=URL_PUNCTUATION + " ")


def user_agent() -> str:
    """Says what is asking, and who."""
    about = f"network research crawler; {contact()}".removesuffix("; ")
    return f"homewalk/{version('homewalk')} ({about}) aiohttp/{aiohttp.__version__}"


class Transport:
    """Holds the connections. aiohttp unpacks gzip, Brotli and zstd piece by piece."""

    def __init__(self, name: str, secrets: Secrets, accept: str) -> None:
        self._name = name
        self._secrets = secrets
        self._accept = accept
        self._session: aiohttp.ClientSession | None = None
        self._proxies: dict[tuple[str, str], str | None] = {}

    async def close(self) -> None:
        """Drop the connections."""
        if session := self._session:
            self._session = None
            await session.close()

    async def transfer(self, request: Request) -> Reply:
        """The reply, not yet parsed. A failure that may pass raises `TryAgain`."""
        url = URL(request.url, encoded=True)
        try:
            async with (self._session or self._connect()).request(
                request.method,
                url,
                headers=request.headers,
                data=request.body,
                allow_redirects=False,
                proxy=self._proxy_for(url),
            ) as response:
                headers, content = response.headers, response.content
                chunks: list[bytes] = []
                size = 0
                declared = 0 if content.is_eof() else response.content_length or 0
                while max(size, declared) <= MAX_REPLY_BYTES:
                    chunks.append(chunk := await content.readany())
                    size += len(chunk)
                    if size <= MAX_REPLY_BYTES and (content.at_eof() or not chunk):
                        body = b"".join(chunks)
                        return Reply(request, response.status, headers, body, tuple(headers))
            shown = shortened(self._secrets.redact(request.url), 500)
            raise SourceError(f"{shown} sent more than {MAX_REPLY_BYTES >> 20} MiB, the limit")
        except (aiohttp.InvalidURL, UnicodeError) as error:
            raise SourceError(self._secrets.redact(f"cannot reach {self._name}: {error}")) from None
        except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError) as error:
            raise _as_passing(error) from None

    def _connect(self) -> aiohttp.ClientSession:
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=256),
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(sock_connect=CONNECT_TIMEOUT),
            headers={"User-Agent": user_agent(), "Accept": self._accept},
            max_field_size=2**16,
        )
        return self._session

    def _proxy_for(self, url: URL) -> str | None:
        """aiohttp's own `trust_env` looks this up in a thread for every request."""
        key = url.scheme, url.raw_authority
        if key not in self._proxies:
            direct = is_loopback(url.host) or proxy_bypass(url.host or "")
            self._proxies[key] = None if direct else getproxies().get(url.scheme)
        return self._proxies[key]


def _as_passing(error: Exception) -> TryAgain:
    """In our own words, since aiohttp's may quote the URL or the headers."""
    if isinstance(error, aiohttp.ClientConnectorDNSError):
        return TryAgain("the host name was not found", unreached=True)
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        why = getattr(error.certificate_error, "verify_message", "it is not valid")
        return TryAgain(f"its certificate is not trusted ({why})", unreached=True)
    if isinstance(error, aiohttp.ClientSSLError):
        return TryAgain("no TLS connection could be made (is it plain http?)", unreached=True)
    if isinstance(error, aiohttp.ClientConnectorError):
        reason = os.strerror(error.errno) if error.errno else "no connection could be made"
        return TryAgain(reason.lower(), unreached=True)
    if isinstance(error, aiohttp.ConnectionTimeoutError):
        return TryAgain(f"no connection within {CONNECT_TIMEOUT} s", unreached=True)
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return TryAgain(f"the proxy answered HTTP {error.status}", unreached=True)
    if isinstance(error, aiohttp.ClientResponseError):
        return TryAgain("the reply is not valid HTTP", unreached=True)
    if isinstance(error, aiohttp.ClientPayloadError | aiohttp.http.HttpProcessingError):
        return TryAgain("the reply was cut short")
    return TryAgain("the connection was dropped")
