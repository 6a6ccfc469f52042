"""A smoke test of the site in Firefox, which is driven by WebDriver BiDi."""

import asyncio
import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from tornado.websocket import websocket_connect

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
# With no name look-ups, Firefox's own updates and telemetry go nowhere.
SETTINGS = {"network.dns.disabled": True}


class Session:
    def __init__(self, socket):
        self.socket, self.count, self.errors = socket, 0, []

    async def send(self, method, **params):
        self.count += 1
        message = {"id": self.count, "method": method, "params": params}
        await self.socket.write_message(json.dumps(message))
        while (reply := json.loads(await self.socket.read_message())).get("id") is None:
            if reply["params"].get("type") == "javascript":
                self.errors.append(reply["params"]["text"])
        assert reply["type"] == "success", reply
        return reply["result"]

    async def top(self):
        return (await self.send("browsingContext.getTree"))["contexts"][0]

    async def open(self, path):
        context = (await self.top())["context"]
        options = {"url": path.as_uri(), "wait": "complete"}
        await self.send("browsingContext.navigate", context=context, **options)

    async def until(self, expression, *, in_frame=False):
        """Wait for the expression to be true, in the page or in its first frame."""
        while True:
            top = await self.top()
            for place in top["children"][:1] if in_frame else [top]:
                target = {"context": place["context"]}
                options = {"expression": expression, "awaitPromise": False}
                reply = await self.send("script.evaluate", target=target, **options)
                if reply.get("result", {}).get("value") is True:
                    return
            await asyncio.sleep(0.1)


async def read_the_book(address, site):
    socket = await websocket_connect(f"{address}/session")
    try:
        return await use_the_pages(Session(socket), site)
    finally:
        # Left open, it would be collected during some later test, and fail that one.
        socket.close()
        while await socket.read_message() is not None:
            pass


async def use_the_pages(session, site):
    await session.send("session.new", capabilities={})
    await session.send("session.subscribe", events=["log.entryAdded"])

    await session.open(site / "book/intro.html")
    await session.until("!document.querySelector('iframe').scrollIntoView()")
    await session.until("run.outcome === 'extinct' && time > 0", in_frame=True)

    await session.open(site / "book/methods.html")
    await session.until(
        """(() => {
          const form = document.querySelector("form.self-check");
          form.querySelector("input").value = "1/4";
          form.requestSubmit();
          return form.querySelector("output").textContent === "Correct.";
        })()"""
    )

    await session.open(site / "book/playground.html")
    await session.until("outcome.textContent === 'Settles at N = 10.'", in_frame=True)
    await session.until("!change({ K: 4 })", in_frame=True)
    await session.until("location.hash.includes('K+%3D+4')")
    return session.errors


@pytest.mark.skipif(not FIREFOX, reason="Firefox is not installed.")
def test_figures_answers_and_the_playground_work_in_firefox(site, tmp_path):
    lines = [
        f"user_pref({json.dumps(k)}, {json.dumps(v)});" for k, v in SETTINGS.items()
    ]
    (tmp_path / "user.js").write_text("\n".join(lines), encoding="utf-8")
    command = [FIREFOX, "--headless", "--no-remote", "--profile", tmp_path]
    command += ["--remote-debugging-port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as firefox:
        try:
            address = next(line for line in firefox.stderr if "ws://" in line).split()[
                -1
            ]
            visit = asyncio.wait_for(read_the_book(address, site), 240)
            # Playwright may already have an event loop running in this thread.
            with ThreadPoolExecutor(1) as pool:
                assert pool.submit(asyncio.run, visit).result() == []
        finally:
            firefox.terminate()
