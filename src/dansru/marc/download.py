"""The download of a URL, whole or not at all."""

import ftplib
import shutil
import string
import tempfile
import urllib.request
from contextlib import ExitStack, closing, suppress
from email.message import Message
from http import HTTPStatus
from http.client import HTTPException
from typing import IO
from urllib.parse import quote, unquote, urlsplit
from urllib.response import addinfourl

from dansru.marc.record import MarcError

_PATIENCE = 60


class _WholeFTP(urllib.request.FTPHandler):
    """urllib's own handler ignores the reply that says whether the transfer was completed."""

    def ftp_open(self, req: urllib.request.Request) -> addinfourl:
        parts, headers = urlsplit(req.full_url), Message()
        *folders, name = map(unquote, parts.path.partition(";")[0].removeprefix("/").split("/"))
        if not name:
            raise ValueError("it names a folder, not a file")
        with closing(ftplib.FTP(timeout=_PATIENCE)) as ftp, ExitStack() as on_failure:
            copy = on_failure.enter_context(tempfile.TemporaryFile())
            ftp.connect(unquote(parts.hostname or ""), parts.port or ftplib.FTP_PORT)
            ftp.login(unquote(parts.username or ""), unquote(parts.password or ""))
            if folders:
                ftp.cwd("/".join(folders) or "/")
            ftp.voidcmd("TYPE I")
            with suppress(ftplib.error_perm, ValueError):  # not every server tells
                headers["Content-Length"] = str(ftp.size(name))
            ftp.retrbinary(f"RETR {name}", copy.write)
            on_failure.pop_all()
        copy.seek(0)
        return addinfourl(copy, headers, req.full_url)


def download(url: str, shown: str, copy: IO[bytes]) -> None:
    """All of it first, so that a slow or broken transfer never holds or half-changes a store.

    `shown` is the URL without its login.
    """
    try:
        parts, passwords = urlsplit(url), urllib.request.HTTPPasswordMgrWithDefaultRealm()
        address = quote(url if parts.scheme == "ftp" else shown, safe=string.punctuation)
        if parts.username and parts.scheme != "ftp":
            site = f"{parts.scheme}://{urlsplit(address).netloc}/"
            passwords.add_password(None, site, unquote(parts.username), unquote(parts.password or ""))
        opener = urllib.request.build_opener(urllib.request.HTTPBasicAuthHandler(passwords), _WholeFTP)
        with opener.open(address, timeout=_PATIENCE) as response:
            shutil.copyfileobj(response, copy)
            size = response.headers.get("Content-Length", "").strip()
            if response.status == HTTPStatus.PARTIAL_CONTENT:
                raise ValueError("the server sent only a part of it (206)")
    except (OSError, HTTPException, ValueError, EOFError, ftplib.Error) as error:
        raise MarcError(f"Cannot fetch {shown}: {str(error) or 'the server hung up'}") from error
    if size.isdecimal() and copy.tell() < int(size):
        raise MarcError(f"Cannot fetch {shown}: it broke off after {copy.tell():,} of {int(size):,} bytes")
    copy.seek(0)
