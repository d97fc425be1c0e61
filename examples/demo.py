"""Start the services on the example, send a change in demand, and show what the replan changed."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

HERE = Path(__file__).parent
CASCADE = Path(sys.executable).with_name("cascade")


def cascade(*arguments: object) -> None:
    """Show a command, and run it."""
    print(f"\n$ cascade {' '.join(map(str, arguments))}", flush=True)
    subprocess.run([CASCADE, *map(str, arguments)], check=True)


def wait_for_the_sites(url: str, server: subprocess.Popen[str], log: Path) -> dict:
    """The manifest, once every site has answered."""
    began, said = time.monotonic(), 0.0
    while server.poll() is None:
        manifest = httpx.get(f"{url}/api/plans/latest", timeout=60, trust_env=False).json()
        if manifest.get("complete"):
            return manifest
        waited = time.monotonic() - began
        if waited > said + 5:
            said = waited
            print(
                f"{waited:4.0f} s  {'sites' if 'version' in manifest else 'enterprise'}: planning",
                flush=True,
            )
        time.sleep(0.3)
    sys.exit(f"The services stopped:\n{log.read_text()[-2000:]}")


def main() -> None:
    """Run the demonstration on a log that is thrown away afterwards."""
    case, update = (
        path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
        for path in (HERE / "pharma", HERE / "updates" / "demand.csv")
    )
    with tempfile.TemporaryDirectory() as data:
        log = Path(data, "log.jsonl")
        print(f"$ cascade up {case}", flush=True)
        command = [CASCADE, "up", case, "--data", data, "--port", "0"]
        with (
            log.open("w") as errors,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True) as server,
        ):
            try:
                line = server.stdout.readline()
                if not line:
                    sys.exit(log.read_text())
                print(line, end="", flush=True)
                url = line.split()[-1]
                figures = wait_for_the_sites(url, server, log)["summary"]["figures"]
                print(f"Plan 1: profit {figures['profit']:,.0f}, tax {figures['tax']:,.0f}")
                print("\nThe United States now wants far more asthma tablets in late 2027.")
                cascade("send", update, "--feed", "demand", "--url", url, "--settled")
                cascade("watch", "--site", "cork", "--url", url, "--once")
            finally:
                server.terminate()
    print(f"\nThe services have stopped. To keep them running: {CASCADE} up {case}")


if __name__ == "__main__":
    main()
