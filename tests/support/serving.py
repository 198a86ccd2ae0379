"""The console and the API on a ledger, with no socket unless a test asks for one."""

import re
import threading
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from waitress import wasyncore

from ledger import keygen
from ledger.web.listening import listen
from ledger.web.server import application
from ledger.web.site import Site


class Served:
    def __init__(self, ledger, db, key_name=None):
        self.ledger, self.db = ledger, str(db)
        self.key, self.public_key = keygen(key_name or Path(db).with_suffix(""))
        self.site = Site(self.db, str(self.key), lasting_key=True, guest=None)
        self.app = application(self.site)
        self.token = cache(self._token)

    def _token(self, who):
        if who in ("auditor", "operator"):
            return self.ledger.token(role=who, name=f"{who} desk")
        return self.ledger.token(participant=who)

    def client(self, who=None):
        """With the bearer token of a role or a participant, or with none."""
        client = self.app.test_client()
        if who:
            client.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {self.token(who)}"
        return client

    @contextmanager
    def on_loopback(self):
        """Under the real server. Gives its port."""
        server = listen(self.app, "127.0.0.1", 0)
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        try:
            yield int(server.effective_port)
        finally:
            server.task_dispatcher.shutdown()
            server.trigger.pull_trigger(lambda: wasyncore.close_all(server._map))
            thread.join(10)

    def browser(self, who):
        """With a session's cookie, and the word that its forms carry."""
        client = self.app.test_client()
        page = client.get("/sign-in", query_string={"token": self.token(who)}, follow_redirects=True)
        return client, re.search(r'name="csrf" value="([^"]+)"', page.text)[1]
