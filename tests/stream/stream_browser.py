"""Plays videos to their end in headless Chromium, from a server on loopback."""

import json
import os
import queue
import shutil
import signal
import subprocess

from stream_servers import http_server

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PAGE = """<!doctype html><body><script>
async function play(number) {
  const video = document.body.appendChild(document.createElement("video"));
  video.src = URL.createObjectURL(await (await fetch("/" + number)).blob());
  video.playbackRate = 4;
  await new Promise(done => { video.onended = video.onerror = done; video.play().catch(done); });
  const canvas = new OffscreenCanvas(8, 4).getContext("2d");
  if (!video.error) canvas.drawImage(video, 0, 0, 16, 4);
  return {number, error: video.error && video.error.message, end: video.currentTime,
          shape: video.videoWidth / video.videoHeight, sound: video.webkitAudioDecodedByteCount,
          rgb: [...canvas.getImageData(5, 3, 1, 1).data.slice(0, 3)]};
}
Promise.all([...Array(COUNT).keys()].map(play))
  .then(played => fetch("/report", {headers: {Played: JSON.stringify(played)}}));
</script>"""


def play_in_chromium(paths, profile):
    """For each: the error, the time reached, the shape, the bytes of sound, and a colour low on the left."""
    reports = queue.Queue()

    def answer(request):
        name = request.path[1:]
        if name == "report":
            reports.put(json.loads(request.headers["Played"]))
        if name.isdecimal():
            request.reply(paths[int(name)].read_bytes())
        else:
            request.reply(PAGE.replace("COUNT", str(len(paths))).encode(), "text/html")

    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--autoplay-policy=no-user-gesture-required"]
    flags += ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    flags += ["--disable-background-networking", "--mute-audio", f"--user-data-dir={profile}"]
    with http_server(answer) as address:
        browser = subprocess.Popen(
            [CHROMIUM, *flags, f"http://{address}/"], stderr=subprocess.DEVNULL, start_new_session=True
        )
        try:
            return reports.get(timeout=120)
        finally:
            os.killpg(browser.pid, signal.SIGKILL)
            browser.wait()
