"""Gather the requests of parts that run side by side, so that they share a job."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

Request = TypeVar("Request")
Answer = TypeVar("Answer")


class Batcher(Generic[Request, Answer]):
    """Each part asks from its own thread. When all are waiting, the last one serves them."""

    def __init__(self, serve: Callable[[list[Request]], list[Answer]], width: int) -> None:
        self._serve, self._width = serve, width
        self._lock = threading.Lock()
        self._waiting: list[tuple[Request, Future[Answer]]] = []
        self.unfinished = 0

    def ask(self, request: Request) -> Answer:
        answer: Future[Answer] = Future()
        with self._lock:
            self._waiting.append((request, answer))
            self._serve_if_all_wait()
        return answer.result()

    def leave(self) -> None:
        with self._lock:
            self.unfinished -= 1
            self._serve_if_all_wait()

    def _serve_if_all_wait(self) -> None:
        if self._waiting and len(self._waiting) >= min(self.unfinished, self._width):
            waiting, self._waiting = self._waiting, []
            try:
                answers = self._serve([request for request, _ in waiting])
            except BaseException as error:  # raised again in each thread that waits
                for _, future in waiting:
                    future.set_exception(error)
            else:
                for (_, future), answer in zip(waiting, answers, strict=True):
                    future.set_result(answer)
