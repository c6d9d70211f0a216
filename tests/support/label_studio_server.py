"""A real Label Studio on loopback, and people who sign in to it."""

import contextlib
import http.server
import os
import socket
import subprocess
import threading
import time

import httpx

from helpers import ROOT

PROGRAM = ROOT / os.environ.get("LABEL_STUDIO_VENV", ".venv-label-studio") / "bin/label-studio"
PASSWORD = "only-for-this-test-1"
CONFIG = """<View><Text name="text" value="$text"/>
<Choices name="animal" toName="text"><Choice value="cat"/><Choice value="dog"/></Choices></View>"""


class Server:
    """A Label Studio process that keeps its data in this folder."""

    def __init__(self, folder):
        self.folder = folder
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self):
        settings = {
            "COLLECT_ANALYTICS": "false",
            "LATEST_VERSION_CHECK": "false",
            "SENTRY_DSN": "",
            "FRONTEND_SENTRY_DSN": "",
            "FEATURE_FLAGS_OFFLINE": "true",
            "BASE_DATA_DIR": str(self.folder),
            "TASK_API_PAGE_SIZE_MAX": "40",  # Below what is asked for, so paging is tested.
        }
        environment = {f"LABEL_STUDIO_{name}": value for name, value in settings.items()}
        environment["PYTHONPATH"] = ""  # The server's own packages must not be shadowed by ours.
        port = ("--port", str(self.port))
        with (self.folder / "server.log").open("a") as log:
            self.process = subprocess.Popen(
                [PROGRAM, "start", "--no-browser", "--internal-host", "127.0.0.1", *port],
                env={**os.environ, **environment, "XDG_CONFIG_HOME": str(self.folder)},
                stdout=log,
                stderr=log,
            )
        for _ in range(600):
            assert self.process.poll() is None, (self.folder / "server.log").read_text()[-3000:]
            try:
                return httpx.get(f"{self.url}/health", trust_env=False).raise_for_status()
            except httpx.HTTPError:
                time.sleep(0.5)
        raise TimeoutError("Label Studio did not start")

    def stop(self):
        self.process.kill()
        self.process.wait()


@contextlib.contextmanager
def under(prefix, server):
    """The server behind a proxy that serves it under this path, and the paths asked for."""
    paths = []

    class Proxy(http.server.BaseHTTPRequestHandler):
        def relay(self):
            paths.append(self.path)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            answer = httpx.Response(404, json={})
            if self.path.startswith(f"{prefix}/"):
                url, headers = server.url + self.path.removeprefix(prefix), dict(self.headers)
                answer = upstream.request(self.command, url, content=body, headers=headers)
            self.send_response(answer.status_code)
            self.end_headers()
            self.wfile.write(answer.content)

        do_GET = do_POST = do_PATCH = relay

    with (
        httpx.Client(timeout=60, trust_env=False) as upstream,
        http.server.HTTPServer(("127.0.0.1", 0), Proxy) as proxy,
    ):
        threading.Thread(target=proxy.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}{prefix}", paths
        finally:
            proxy.shutdown()


class Person:
    """Somebody with an account, signed in as a browser is."""

    def __init__(self, server, name):
        self.http = httpx.Client(base_url=server.url, timeout=60, trust_env=False)
        self.email = f"{name}@example.com"
        self._submit("/user/signup/")
        self.http.cookies.clear()
        self._submit("/user/login/")
        self.id = self.call("GET", "/api/current-user/whoami")["id"]

    def _submit(self, form):
        self.http.get(form)
        fields = {"csrfmiddlewaretoken": self.http.cookies["csrftoken"]}
        self.http.post(form, data={"email": self.email, "password": PASSWORD, **fields})

    def call(self, method, path, body=None):
        response = self.http.request(method, path, json=body).raise_for_status()
        return response.json() if response.content else None

    def new_project(self, items, config=CONFIG, **settings):
        body = {"title": "animals", "label_config": config, **settings}
        project = self.call("POST", "/api/projects/", body)["id"]
        self.call("POST", f"/api/projects/{project}/import", items)
        return project

    def tasks(self, project):
        return self.call("GET", f"/api/projects/{project}/export?download_all_tasks=true")

    def next_task(self, project):
        response = self.http.get(f"/api/projects/{project}/next/")
        return None if response.status_code == 404 else response.raise_for_status().json()

    def next_as_displayed(self, project):
        """As "Label Tasks As Displayed" does on a sorted tab."""
        path = f"/api/dm/actions?id=next_task&project={project}"
        response = self.http.post(path, json={"ordering": ["tasks:id"]})
        return None if response.status_code == 404 else response.raise_for_status().json()

    def act(self, project, action):
        """Run a Data Manager action on every task."""
        everything = {"selectedItems": {"all": True, "excluded": []}}
        self.call("POST", f"/api/dm/actions?id={action}&project={project}", everything)

    def annotate(self, task, label, **more):
        body = {"result": result(label) if label else [], "lead_time": 3.0, **more}
        return self.call("POST", f"/api/tasks/{task}/annotations/", body)["id"]


def result(*labels):
    """The `result` of an annotation that chooses these labels."""
    choice = {"from_name": "animal", "to_name": "text", "type": "choices"}
    return [{**choice, "value": {"choices": list(labels)}}]
