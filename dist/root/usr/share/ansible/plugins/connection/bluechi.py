"""Ansible's connection to a node of bluechi, over the node's own link."""

from __future__ import annotations

import fcntl
import hashlib
import json
import multiprocessing
import os
import shlex
import socket
import subprocess
import threading
from typing import Any, BinaryIO, Callable, Iterable, Iterator

from ansible.errors import (
    AnsibleConnectionFailure,
    AnsibleError,
    AnsibleFileNotFound,
)
from ansible.plugins.connection import ConnectionBase
from ansible.utils.display import Display

DOCUMENTATION = """
name: bluechi
short_description: Run tasks on the nodes of bluechi
description:
  - Runs commands and copies files over the link between a node and its
    controller, so the node needs neither SSH nor an open port.
  - The user who runs Ansible must be root or in the group bluechi-operators
    on the controller's machine.
  - Modules do not log their arguments on the node, unless the variable
    ansible_no_target_syslog is false.
author: The bluechi authors
options:
  node:
    description: The name of the node. By default it is the host's address.
    type: string
    vars:
      - name: ansible_bluechi_node
  remote_user:
    description: The user on the node.
    type: string
    default: root
    ini:
      - {section: defaults, key: remote_user}
    env:
      - name: ANSIBLE_REMOTE_USER
    vars:
      - name: ansible_user
    cli:
      - name: user
    keyword:
      - name: remote_user
  controller:
    description: >-
      The controller's machine as C([USER@]HOST[:PORT]), which is reached
      through ssh. By default it is this machine.
    type: string
    default: ""
    env:
      - name: BLUECHI_HOST
    vars:
      - name: ansible_bluechi_controller
  program:
    description: The bluechi program on this machine.
    type: string
    default: bluechi
    vars:
      - name: ansible_bluechi_program
  timeout:
    description: Seconds to wait for a node, and for become's prompt.
    type: integer
    default: 10
    ini:
      - {section: defaults, key: timeout}
    env:
      - name: ANSIBLE_TIMEOUT
    vars:
      - name: ansible_timeout
    cli:
      - name: timeout
  patience:
    description: >-
      Seconds for which a running command outlasts a lost link, up to 300.
    type: integer
    default: 60
    vars:
      - name: ansible_bluechi_patience
  persist:
    description: Seconds for which an unused connection to a node stays open.
    type: integer
    default: 60
    vars:
      - name: ansible_bluechi_persist
  pipelining:
    description: Send a module on the standard input, in place of a file.
    type: boolean
    default: true
    ini:
      - {section: defaults, key: pipelining}
      - {section: connection, key: pipelining}
    env:
      - name: ANSIBLE_PIPELINING
    vars:
      - name: ansible_pipelining
"""

CHUNK_BYTES = 256 * 1024
MAX_LINE_BYTES = 64 * 1024
MAX_PATIENCE_SECONDS = 300
SOCKET_DIRECTORY = "~/.ansible/bluechi"

display = Display()


class SessionEnded(AnsibleConnectionFailure):
    """A session that was open has ended. A new one may work."""


class Command:
    """One command, as a connection to the process that bluechi leaves running.

    docs/internals/helper-protocol.md in bluechi's source has the messages.
    """

    def __init__(self, connection: socket.socket) -> None:
        self.socket = connection
        self.reader = connection.makefile("rb")
        self.code: int | None = None
        self.input_error: OSError | None = None

    def close(self) -> None:
        self.reader.close()
        self.socket.close()

    def send(self, **message: Any) -> None:
        self.socket.sendall(json.dumps(message).encode() + b"\n")

    def receive(self) -> dict[str, Any]:
        try:
            message = json.loads(self.reader.readline(MAX_LINE_BYTES))
        except (ConnectionError, ValueError):
            message = None
        if not isinstance(message, dict):
            raise SessionEnded("bluechi: The connection has ended early")
        if message.get("type") != "failed":
            return message
        ended = message.get("wasOpen")
        error = SessionEnded if ended else AnsibleConnectionFailure
        raise error(str(message.get("message")))

    def feed(self, chunks: Iterable[bytes]) -> None:
        """Sends the input from a thread, so that output is read meanwhile."""

        def send_all() -> None:
            try:
                for chunk in chunks:
                    self.socket.sendall(chunk)
            except ConnectionError:
                return  # The command has ended without all of its input.
            except OSError as error:
                self.input_error = error
            try:
                self.socket.shutdown(socket.SHUT_WR)
            except OSError:
                pass

        threading.Thread(target=send_all, daemon=True).start()

    def output(self) -> Iterator[tuple[str, bytes]]:
        """Yields each stream's name and its bytes, until the exit."""
        while self.code is None:
            message = self.receive()
            kind, length = message.get("type"), message.get("length")
            if kind == "exit" and isinstance(message.get("code"), int):
                self.code = message["code"]
            elif kind in ("stdout", "stderr") and isinstance(length, int):
                yield kind, self.reader.read(max(0, min(length, 1 << 24)))
            else:
                raise AnsibleConnectionFailure("bluechi: Unknown message")


class Connection(ConnectionBase):
    transport = "bluechi"
    has_pipelining = True
    has_tty = False

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # A module would write its arguments to the node's journal. A worker
        # serves one task on one host, so this changes no other connection.
        if multiprocessing.parent_process() is not None:
            os.environ.setdefault("ANSIBLE_NO_TARGET_SYSLOG", "true")

    def _connect(self) -> Connection:
        self._connected = True
        return self

    def close(self) -> None:
        self._connected = False

    def reset(self) -> None:
        try:
            command = self._request("reset")
        except OSError:
            return  # Nothing is running.
        try:
            command.reader.read()
        except OSError:
            pass
        command.close()

    def exec_command(
        self, cmd: str, in_data: bytes | None = None, sudoable: bool = True
    ) -> tuple[int, bytes, bytes]:
        super().exec_command(cmd, in_data=in_data, sudoable=sudoable)
        display.vvv(f"EXEC {cmd}", host=self._node())
        stdout = bytearray()
        code, stderr = self._run(cmd, [in_data or b""], stdout.extend)
        if code != 0 and self._becomes(cmd):
            if self.become.check_missing_password(stderr):
                raise AnsibleError(f"Missing {self.become.name} password")
        return code, bytes(stdout), stderr

    def put_file(self, in_path: str, out_path: str) -> None:
        super().put_file(in_path, out_path)
        display.vvv(f"PUT {in_path} TO {out_path}", host=self._node())
        if not os.path.exists(in_path):
            raise AnsibleFileNotFound(f"There is no file {in_path}")
        line = f"cat > {shlex.quote(out_path)}"
        with self._open(in_path, "rb") as file:
            chunks = iter(lambda: file.read(CHUNK_BYTES), b"")
            self._transfer(line, chunks, lambda _: None, out_path)

    def fetch_file(self, in_path: str, out_path: str) -> None:
        super().fetch_file(in_path, out_path)
        display.vvv(f"FETCH {in_path} TO {out_path}", host=self._node())
        line = f"cat < {shlex.quote(in_path)}"
        # A transfer that fails must leave the earlier file as it is.
        draft = f"{out_path}.{os.getpid()}.part"
        try:
            with self._open(draft, "wb") as file:
                self._transfer(line, [], file.write, in_path)
            os.replace(draft, out_path)
        finally:
            if os.path.exists(draft):
                os.remove(draft)

    def _open(self, path: str, mode: str) -> BinaryIO:
        try:
            return open(path, "rb") if mode == "rb" else open(path, "wb")
        except OSError as error:
            raise AnsibleError(f"Cannot open {path}: {error.strerror}")

    def _transfer(
        self,
        line: str,
        chunks: Iterable[bytes],
        write: Callable[[bytes], object],
        path: str,
    ) -> None:
        code, stderr = self._run(line, chunks, write)
        if code != 0:
            cause = stderr.decode(errors="replace").strip()
            raise AnsibleError(f"Cannot transfer {path}: {cause}")

    def _run(
        self,
        line: str,
        chunks: Iterable[bytes],
        write: Callable[[bytes], object],
    ) -> tuple[int, bytes]:
        """Hands stdout to `write`. Returns the exit code and stderr."""
        command = self._start()
        try:
            command.send(type="run", command=line)
            stderr = bytearray()
            if self._becomes(line) and self.become.expect_prompt():
                early = self._give_password(command)
                write(early["stdout"])
                stderr.extend(early["stderr"])
            command.socket.settimeout(None)
            command.feed(chunks)
            for stream, data in command.output():
                (write if stream == "stdout" else stderr.extend)(data)
        except socket.timeout:
            raise AnsibleError(
                "Timeout waiting for the privilege escalation prompt"
            )
        except ConnectionError as error:
            raise AnsibleConnectionFailure(f"bluechi: {error}")
        finally:
            command.close()
        if command.input_error is not None:
            raise AnsibleError(f"Cannot read the file: {command.input_error}")
        assert command.code is not None
        return command.code, bytes(stderr)

    def _becomes(self, line: str) -> bool:
        marker = self.become.success if self.become else ""
        return marker != "" and marker in line

    def _give_password(self, command: Command) -> dict[str, bytes]:
        """Answers the prompt. Returns the output that has come after it."""
        seen = {"stdout": b"", "stderr": b""}
        was_asked = False
        for stream, data in command.output():
            seen[stream] += data
            if self.become.check_success(seen["stdout"]):
                break
            is_asked = self.become.check_password_prompt(seen[stream])
            is_wrong = self.become.check_incorrect_password(seen[stream])
            if is_wrong or (is_asked and was_asked):
                raise AnsibleError(f"Incorrect {self.become.name} password")
            if is_asked:
                password = self.become.get_option(
                    "become_pass", playcontext=self._play_context
                )
                command.socket.sendall(f"{password}\n".encode())
                seen[stream], was_asked = b"", True
        return seen

    def _node(self) -> str:
        # Unlike inventory_hostname, the address follows delegate_to.
        return str(self.get_option("node") or self._play_context.remote_addr)

    def _start(self) -> Command:
        """Returns once the node waits for the command."""
        try:
            return self._await_node()
        except SessionEnded:
            # As after a reboot. Nothing has been sent, so nothing runs twice.
            return self._await_node()

    def _await_node(self) -> Command:
        try:
            command = self._request("connect", launches=True)
            try:
                command.receive()
            except BaseException:
                command.close()
                raise
            return command
        except socket.timeout:
            seconds = self.get_option("timeout")
            raise AnsibleConnectionFailure(
                f"bluechi: {self._node()} has not answered in {seconds}s"
            )
        except ConnectionError as error:
            raise SessionEnded(f"bluechi: {error}")
        except OSError as error:
            raise AnsibleConnectionFailure(f"Cannot start bluechi: {error}")

    def _request(self, kind: str, launches: bool = False) -> Command:
        path = self._socket_path_of_controller()
        try:
            command = Command(self._dial(path))
        except (FileNotFoundError, ConnectionRefusedError):
            if not launches:
                raise
            command = Command(self._launch(path))
        patience = min(self.get_option("patience"), MAX_PATIENCE_SECONDS)
        command.send(
            type=kind,
            node=self._node(),
            user=self.get_option("remote_user") or "root",
            patience=1000 * max(patience, 1),
            persist=1000 * self.get_option("persist"),
        )
        return command

    def _socket_path_of_controller(self) -> str:
        place = [
            self.get_option("controller"),
            self.get_option("program"),
            os.environ.get("DBUS_SYSTEM_BUS_ADDRESS"),
        ]
        name = hashlib.sha256(json.dumps(place).encode()).hexdigest()[:12]
        return os.path.join(os.path.expanduser(SOCKET_DIRECTORY), name)

    def _dial(self, path: str) -> socket.socket:
        connection = socket.socket(socket.AF_UNIX)
        try:
            connection.connect(path)
        except OSError:
            connection.close()
            raise
        connection.settimeout(self.get_option("timeout"))
        return connection

    def _launch(self, path: str) -> socket.socket:
        """Starts the process that holds the sessions, and connects to it."""
        os.makedirs(os.path.dirname(path), mode=0o700, exist_ok=True)
        with open(f"{path}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            try:
                return self._dial(path)  # Another worker was first.
            except (FileNotFoundError, ConnectionRefusedError):
                pass
            controller = self.get_option("controller")
            process = subprocess.Popen(
                [self.get_option("program"), "__ansible", path],
                env={**os.environ, "BLUECHI_HOST": controller},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
            assert process.stdout is not None
            with process.stdout as output:
                line = output.readline().decode(errors="replace").strip()
            if line != "ready":
                raise AnsibleConnectionFailure(f"Cannot start bluechi: {line}")
            return self._dial(path)
