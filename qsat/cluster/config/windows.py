"""Windows ignores a file's mode. Who may read it is in its access control list."""

import ctypes
import os
import sys
from ctypes import byref, c_int, c_void_p, c_wchar_p
from pathlib import Path

assert sys.platform == "win32"

import msvcrt  # noqa: E402
from ctypes.wintypes import DWORD, HANDLE  # noqa: E402

_TOKEN_QUERY, _TOKEN_USER, _SDDL_REVISION = 8, 1, 1
_GENERIC_WRITE, _CREATE_NEW, _NORMAL = DWORD(0x40000000), 1, 0x80
_THIS_PROCESS, _INVALID = HANDLE(-1), HANDLE(-1).value
_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_security = ctypes.WinDLL("advapi32", use_last_error=True)
_kernel.CreateFileW.restype = HANDLE


class _Attributes(ctypes.Structure):
    _fields_ = (("length", DWORD), ("descriptor", c_void_p), ("inherited", c_int))


def create_private(path: Path) -> int:
    """A new file that only this user may open, whatever its folder allows. Returns a descriptor."""
    attributes = _Attributes(ctypes.sizeof(_Attributes), descriptor := _only(_own_sid()), False)
    try:
        handle = _kernel.CreateFileW(
            str(path), _GENERIC_WRITE, 0, byref(attributes), _CREATE_NEW, _NORMAL, None
        )
        _check(handle != _INVALID)
    finally:
        _kernel.LocalFree(descriptor)
    return msvcrt.open_osfhandle(handle, os.O_WRONLY | os.O_NOINHERIT)


def _only(sid: str) -> c_void_p:
    """A security descriptor that inherits nothing, and gives that user all access."""
    descriptor, text = c_void_p(), f"D:P(A;;FA;;;{sid})"
    convert = _security.ConvertStringSecurityDescriptorToSecurityDescriptorW
    _check(convert(text, _SDDL_REVISION, byref(descriptor), None))
    return descriptor


def _own_sid() -> str:
    token, user, text = HANDLE(), (c_void_p * 32)(), c_wchar_p()
    _check(_security.OpenProcessToken(_THIS_PROCESS, _TOKEN_QUERY, byref(token)))
    try:
        size = ctypes.sizeof(user)
        _check(_security.GetTokenInformation(token, _TOKEN_USER, user, size, byref(DWORD())))
        _check(_security.ConvertSidToStringSidW(c_void_p(user[0]), byref(text)))
        return str(text.value)
    finally:
        _kernel.CloseHandle(token)
        _kernel.LocalFree(text)


def _check(success: int) -> None:
    if not success:
        raise ctypes.WinError(ctypes.get_last_error())
