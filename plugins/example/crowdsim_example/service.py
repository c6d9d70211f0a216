import json
import urllib.request
from typing import ClassVar

import attrs
import trio

import crowdsim


@attrs.define
class Service(crowdsim.Behavior):
    """Gets each answer from an HTTP service, as a language-model annotator would."""

    honest: ClassVar[bool] = True
    attack: ClassVar[bool] = False

    url: str = attrs.field(validator=attrs.validators.matches_re("https?://.+"))
    seconds: float = crowdsim.param(30.0, above=0)

    _options: tuple[str, ...] = attrs.field(init=False, default=())

    def start(self, workplace: crowdsim.Workplace) -> None:
        self._options = workplace.options

    async def answer(self, question: crowdsim.Question) -> int | None:
        query = {"task": str(question.task), "type": question.type, "options": self._options}
        label = await trio.to_thread.run_sync(self._post, query, abandon_on_cancel=True)
        return self._options.index(label) if label in self._options else None

    def _post(self, query: object) -> str:
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(self.url, json.dumps(query).encode(), headers)
        with urllib.request.urlopen(request, timeout=self.seconds) as response:
            return str(json.load(response)["label"])
