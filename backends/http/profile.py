"""The keys of an HTTP profile. docs/sources.md explains each of them."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from backends.http import paths
from crawler.settings import Count

JmesPath = Annotated[str, AfterValidator(paths.check)]
Seconds = Annotated[float, Field(ge=0, allow_inf_nan=False)]
HeaderName = Annotated[str, Field(pattern=r"^[A-Za-z0-9_.-]+$")]
Format = Literal["json", "ndjson", "csv", "xml"]
RuleMeaning = Literal[
    "ok", "empty", "missing", "private", "cut_off", "retry", "throttled", "refused"
]


class Table(BaseModel):
    """A table of a profile: no unknown keys, and no guessing between text and numbers."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)


class Paging(Table):
    """How to get from one page of a list to the next."""

    style: Literal["link", "cursor", "continuation", "page", "offset"] = "link"
    next: JmesPath | None = None
    next_header: HeaderName | None = None
    more: JmesPath | None = None
    param: str | None = None
    field: str | None = None
    header: HeaderName | None = None
    start: Any = None
    size: Count | None = None

    @property
    def numbered(self) -> bool:
        """Whether pages are asked for by number, which cannot expire as a cursor can."""
        return self.style in ("page", "offset")

    @property
    def names_next(self) -> bool:
        """Whether the profile says where a reply holds the way to the next page."""
        return bool(self.next or self.next_header)

    @property
    def ends_empty(self) -> bool:
        """Whether no reply says if there is a next page, so that an empty one ends the list."""
        return self.numbered and not (self.names_next or self.more)

    @model_validator(mode="after")
    def _keys_fit_style(self) -> Self:
        places = [place for place in (self.param, self.field, self.header) if place]
        if self.next and self.next_header:
            raise ValueError("keep one of next (in the body) and next_header")
        if self.style == "continuation" and (self.next_header or self.header):
            raise ValueError('a continuation is an object; for a header use style = "cursor"')
        if self.style in ("cursor", "continuation") and not self.names_next:
            raise ValueError(f'add next = "JMESPATH", where a reply holds its {self.style}')
        if self.style == "cursor" and not places:
            raise ValueError(
                'add param = "NAME", the query parameter that takes the cursor, '
                'or field = "variables.NAME", its place in the body, or header = "NAME"'
            )
        if len(places) > 1:
            raise ValueError("keep one of param (in the query), field (in the body) and header")
        if self.style == "link" and (places or self.start is not None):
            raise ValueError(
                'add style = "cursor", "page" or "offset" to use param, field, header or start'
            )
        if self.start is not None and type(self.start) not in (int, int if self.numbered else str):
            raise ValueError(f"start should be {'a whole number' if self.numbered else 'text'}")
        return self


class Sent(Table):
    """What goes with a request besides its URL."""

    headers: dict[str, str] = {}
    params: dict[str, Any] = {}

    @field_validator("params")
    @classmethod
    def _params_are_flat(cls, params: dict[str, Any]) -> dict[str, Any]:
        for name, value in params.items():
            values = value if isinstance(value, list) else [value]
            if not all(isinstance(each, str | int | float) for each in values):
                raise ValueError(
                    f"{name} should be text, a number or an array of them "
                    "(a name with a dot in it needs quotes)"
                )
        return params


class Endpoint(Sent):
    """One kind of request."""

    url: str = ""
    method: Literal["GET", "POST"] | None = None
    body: dict[str, Any] | None = None

    @field_validator("method", mode="before")
    @classmethod
    def _any_case(cls, method: Any) -> Any:
        return method.upper() if isinstance(method, str) else method

    @model_validator(mode="after")
    def _only_post_has_a_body(self) -> Self:
        if self.method == "GET" and self.body is not None:
            raise ValueError('a body needs method = "POST"')
        return self


class NodeEndpoint(Endpoint):
    """A request about one node."""

    count: JmesPath | None = None
    node_id: JmesPath | None = None
    node_label: JmesPath | None = None
    node_attributes: dict[str, JmesPath] = {}


class ListEndpoint(NodeEndpoint):
    """The request for a node's list, and how to read the reply."""

    items: JmesPath = "@"
    id: JmesPath | None = None
    label: JmesPath | None = None
    degree: JmesPath | None = None
    out_degree: JmesPath | None = None
    attributes: dict[str, JmesPath] = {}
    count_header: HeaderName | None = None
    paging: Paging = Paging()

    @model_validator(mode="after")
    def _field_needs_a_body(self) -> Self:
        if self.paging.field and self.body is None:
            raise ValueError("paging.field is a place in the body: add a body, or use paging.param")
        return self


class Details(NodeEndpoint):
    """The request about a node itself, which explains a list that is empty or not whole."""

    out_count: JmesPath | None = None
    in_count: JmesPath | None = None
    attributes: dict[str, JmesPath] = {}


class Lookup(Endpoint):
    """The request that turns the user's name for home into its id."""

    id: JmesPath
    strip_prefix: str = ""


class ErrorRule(Table):
    """What a kind of reply means. All conditions that are given must hold."""

    status: list[Annotated[int, Field(ge=200, le=599)]] = [200]
    when: JmesPath | None = None
    text: str | None = None
    means: RuleMeaning
    wait: Seconds = 0

    @field_validator("status", mode="before")
    @classmethod
    def _one_or_many(cls, status: Any) -> Any:
        return status if isinstance(status, list) else [status]

    @model_validator(mode="after")
    def _has_a_condition(self) -> Self:
        if 200 in self.status and not (self.when or self.text):
            raise ValueError("this rule would match every good reply: add status, when or text")
        return self


class Limits(Table):
    """How hard the service may be pressed."""

    rate: Annotated[float, Field(gt=0)] | None = None
    concurrency: Count | None = None
    timeout: Annotated[Seconds, Field(gt=0)] | None = None
    max_outage: Seconds | None = None
    max_pages: Count = 1000
    max_results: Count | None = None
    remaining_header: str | None = None
    reset_header: str | None = None
    reserve_header: str | None = None


class OAuth(Table):
    """How to get OAuth 2 access tokens: with a refresh token, or else by client credentials."""

    token_url: str
    client_id: str
    client_secret: str = ""
    refresh_token: str = ""
    scope: str = ""
    params: dict[str, str] = {}
    credentials_in: Literal["header", "body"] = "header"


class Profile(Sent):
    """A whole web API."""

    kind: Literal["http"] = "http"
    base_url: str = ""
    id_prefix: str = ""
    fold_case: bool = False
    empty_is_private: bool = False
    format: Format | None = None
    encoding: str | None = None
    caveats: list[str] = []
    wants_contact: bool = False
    oauth: OAuth | None = None
    neighbors: ListEndpoint | None = None
    out: ListEndpoint | None = None
    in_: ListEndpoint | None = Field(None, alias="in")
    details: Details | None = None
    lookup: Lookup | None = None
    errors: list[ErrorRule] = []
    limits: Limits = Limits()

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str) -> str:
        try:
            "a".encode(encoding)
        except (LookupError, ValueError):
            raise ValueError("is unknown; try utf-8, cp1252 or shift_jis") from None
        return encoding

    @model_validator(mode="after")
    def _has_one_kind_of_list(self) -> Self:
        if bool(self.neighbors) == bool(self.out) or (self.in_ and not self.out):
            raise ValueError(
                "give either a [neighbors] table, for an undirected graph, "
                "or an [out] table and, if in-links can be read, an [in] table"
            )
        return self
