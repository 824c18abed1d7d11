"""This machine's name, system and processor, in words."""

import platform
import re
import socket
import subprocess
import sys
from contextlib import suppress

MOST_NAME_LENGTH = 63
_MOST_LENGTH = 80


def host_name() -> str:
    """Without its domain, and fit for a key, a queue and an address."""
    name = re.sub(r"[^\w-]", "_", socket.gethostname().partition(".")[0], flags=re.ASCII)
    return name[:MOST_NAME_LENGTH] or "machine"


def system() -> str:
    if sys.platform == "darwin":
        name = f"macOS {platform.mac_ver()[0]}"
    else:
        name = f"{platform.system()} {platform.release().partition('-')[0]}"
        with suppress(OSError, KeyError, ValueError):
            release = platform.freedesktop_os_release()
            name = f"{release['NAME']} {release.get('VERSION_ID', '')}"
    return _tidy(f"{name.strip()}, {platform.machine()}")


def processor() -> str:
    with suppress(OSError, ValueError, subprocess.SubprocessError):
        if model := _processor_model():
            return _tidy(re.sub(r"\((R|TM)\)| CPU| Processor", "", model, flags=re.IGNORECASE))
    return _tidy(platform.machine())


def _processor_model() -> str:
    if sys.platform == "win32":
        import winreg

        path = r"HARDWARE\DESCRIPTION\System\CentralProcessor\0"
        with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, path) as key:
            return str(winreg.QueryValueEx(key, "ProcessorNameString")[0])
    elif sys.platform == "darwin":
        command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
        return subprocess.check_output(command, text=True, timeout=5)
    else:
        with open("/proc/cpuinfo", errors="replace") as file:
            found = re.search(r"^(?:model name|Model|Hardware)\s*:(.*)", file.read(), re.MULTILINE)
        return found[1] if found else ""


def _tidy(words: str) -> str:
    return " ".join(words.split())[:_MOST_LENGTH]
