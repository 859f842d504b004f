"""What a user asks of a crawl, at the command line or in Python."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from crawler.answer import home_id
from crawler.errors import InputError
from crawler.settings import CrawlSettings, SourceOptions, listed, validated
from crawler.walking.strategies import name_and_class
from crawler.walking.walker import Walker


@dataclass(frozen=True)
class Request:
    """What was asked for. `settings` and `options` hold only what was said."""

    source: Any
    home: str | list[str] | None
    walker: type[Walker] | None
    settings: dict[str, Any]
    options: dict[str, Any]
    db: str | os.PathLike[str] | None
    resume: bool
    run: int | None
    """The run to resume, where the user has chosen one."""

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """Sort the arguments of `acrawl`, or the flags of `crawl`, which have the same names."""
        said = {key: value for key, value in arguments.items() if value is not None}
        if "run" in said and not said.get("resume"):
            raise InputError("--run chooses the run to resume, so it needs --resume")
        if "max_time" in said:  # In seconds, to compare with a stored run's.
            said["max_time"] = validated(CrawlSettings, max_time=said["max_time"]).max_time
        walker = None
        if "strategy" in said:
            said["strategy"], walker = name_and_class(said["strategy"])
        return cls(
            source=said.get("source"),
            home=_homes(said.get("home")),
            walker=walker,
            settings={key: said[key] for key in CrawlSettings.model_fields if key in said},
            options={
                key: said[key]
                for key in SourceOptions.model_fields
                if said.get(key, False) is not False
            },
            db=None if said.get("db") == ":memory:" else said.get("db"),
            resume=bool(said.get("resume")),
            run=said.get("run"),
        )


def _homes(given: Any) -> str | list[str] | None:
    """One home as text, or several as a list."""
    names = [name for each in listed(given) if (name := home_id(each)) is not None]
    if given is not None and not names:
        raise InputError("home is empty: give at least one node")
    return None if given is None else names[0] if len(names) == 1 else names
