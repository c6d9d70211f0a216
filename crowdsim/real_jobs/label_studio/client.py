"""The client of a Label Studio server. All that it changes is a task's overlap and is_labeled."""

import contextlib
import datetime
import json
import os
import re
import urllib.parse
from collections.abc import Iterator
from typing import Any

from crowdsim.common.errors import CrowdsimError, InputError, quoted
from crowdsim.common.json_types import Document
from crowdsim.real_jobs.label_studio.project import Project, ProjectTask, question_of

TOKEN_VARIABLE = "LABEL_STUDIO_API_KEY"

_PAGE_SIZE, _SECONDS_TO_WAIT = 200, 120
_TIME_FORMAT = "%Y-%m-%dT%H:%M:%S.%fZ"
#: The end of an address that was copied from the browser. What comes before it is the server's.
_PROJECT_PAGE = re.compile(r"/projects(/\d+(/(data|settings)(/.*)?)?)?$")


class Unreachable(CrowdsimError):
    """The server does not answer, and may later."""


class _Gone(InputError):
    """The server has no such project or task."""


def checked_url(url: str) -> str:
    """The server's address, without the path of any page that was copied along with it."""
    try:
        parts = urllib.parse.urlsplit(url.strip())
        is_address = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_address = False
    if not is_address or "@" in parts.netloc or parts.query:  # Not shown: it may hold a secret.
        raise InputError(
            "--label-studio takes the server's address alone, such as http://localhost:8080"
        )
    return f"{parts.scheme}://{parts.netloc}{_PROJECT_PAGE.sub('', parts.path.rstrip('/'))}"


class LabelStudioClient:
    """Reads one project through Label Studio's SDK, and opens and closes its tasks."""

    def __init__(self, url: str, project: int) -> None:
        self.url, self._project = checked_url(url), project
        self._token = os.environ.get(TOKEN_VARIABLE, "").strip()
        if not re.fullmatch(r"[!-~]+", self._token):
            raise InputError(
                f"put the token from Label Studio's Account & Settings page in {TOKEN_VARIABLE}"
            )
        self._client: Any = None

    def project(self, question: str | None) -> Project:
        with self._sdk() as client:
            project = client.projects.get(self._project)
        name, options = question_of(project.parsed_label_config or {}, question)
        return Project(
            created_at=project.created_at.isoformat(),
            owner=project.created_by and project.created_by.id,
            question=name,
            options=options,
            task_count=project.task_number,
            skip_queue=str(project.skip_queue),
            evaluates_annotators=bool(project.annotator_evaluation_enabled),
        )

    def has_sorted_tab(self) -> bool:
        """Whether a tab of the Data Manager is sorted or filtered."""
        with self._sdk() as client:
            tabs = [view.data or {} for view in client.views.list(project=self._project)]
        return any(tab.get("ordering") or (tab.get("filters") or {}).get("items") for tab in tabs)

    def accounts(self) -> dict[int, str]:
        """The email of each account, by its number."""
        with self._sdk() as client:
            return {user.id: user.email or str(user.id) for user in client.users.list()}

    def last_change(self) -> datetime.datetime | None:
        """When any task last changed, by the server's own clock."""
        tasks = self._page(
            {"ordering": ["-tasks:updated_at"]}, page_size=1, include="id,updated_at"
        )
        return tasks[0].updated_at if tasks else None

    def tasks(self, project: Project, since: datetime.datetime | None) -> Iterator[ProjectTask]:
        """The project's tasks, or only those that have changed since that time.

        Each page starts after the last id, since numbered pages shift as tasks come and go.
        """
        last, changed = 0, []
        if since is not None:
            time = since.astimezone(datetime.UTC).strftime(_TIME_FORMAT)
            changed.append(_greater_than("updated_at", "Datetime", time))
        while True:
            filters = {
                "conjunction": "and",
                "items": [_greater_than("id", "Number", last), *changed],
            }
            query = {"filters": filters, "ordering": ["tasks:id"]}
            page = [task for task in self._page(query, page_size=_PAGE_SIZE) if task.id > last]
            if not page:
                return
            for task in page:
                yield ProjectTask(
                    id=task.id,
                    created_at=task.created_at.timestamp(),
                    data=task.data,
                    overlap=task.overlap,
                    is_labeled=bool(task.is_labeled),
                    has_prediction=bool(task.predictions),
                    annotations=list(map(project.annotation, task.annotations or ())),
                )
            last = max(task.id for task in page)

    def set_state(self, task: int, overlap: int, is_labeled: bool) -> bool:
        """Open or close a task, and return whether it is still there."""
        try:
            with self._sdk() as client:
                client.tasks.update(id=task, overlap=overlap, is_labeled=is_labeled)
        except _Gone:
            return False
        return True

    def _page(self, query: Document, **more: object) -> list[Any]:
        with self._sdk() as client:
            pager = client.tasks.list(
                project=self._project, query=json.dumps(query), resolve_uri=False, **more
            )
            return list(pager.items or ())

    @contextlib.contextmanager
    def _sdk(self) -> Iterator[Any]:
        """The SDK's client, with any error that it raises replaced by one of crowdsim's.

        The libraries' own errors can hold the token or a cookie, so none is passed on.
        """
        try:
            import httpx
            from label_studio_sdk import LabelStudio
            from label_studio_sdk.core.api_error import ApiError
        except ImportError:
            raise InputError(
                "`job serve` needs the label-studio extra: in crowdsim's folder, "
                "pip install '.[label-studio]'"
            ) from None
        try:
            self._client = self._client or LabelStudio(
                # Without the slash, the SDK posts a personal token to the path above this one.
                base_url=f"{self.url}/",
                api_key=self._token,
                timeout=_SECONDS_TO_WAIT,
                follow_redirects=False,
            )
            yield self._client
            return
        except ApiError as error:
            problem = self._error_for(error.status_code or 500, error.body)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            problem = Unreachable(f"{self.url} does not answer ({type(error).__name__})")
        except ValueError:
            problem = Unreachable(f"{self.url} does not answer as Label Studio does")
        self._client = None  # A restarted server may not know the access token any more.
        raise problem

    def _error_for(self, status: int, body: object) -> CrowdsimError:
        detail = str(body.get("detail", "") if isinstance(body, dict) else "")
        said = f": {quoted(detail.replace(self._token, '...'), 200)}" * bool(detail)
        if status >= 500 or status in (408, 429):
            return Unreachable(f"{self.url} answers with status {status}")
        if status in (401, 403):
            return InputError(f"{self.url} refuses the token in {TOKEN_VARIABLE}{said}")
        if status == 404:
            return _Gone(f"{self.url} has no project {self._project} that this token may see")
        return InputError(f"{self.url} answers with status {status}{said}; check the address")


def _greater_than(field: str, kind: str, value: object) -> Document:
    """A filter of the Data Manager."""
    return {"filter": f"filter:tasks:{field}", "operator": "greater", "type": kind, "value": value}
