"""Ctrl-C, interruption, and several threads."""

import collections
import os
import signal
import threading
import time
import unittest
from concurrent.futures import ThreadPoolExecutor

import starmatch
from scratch import ENDLESS_COUNT, ENDLESS_ROWS, PATIENCE, RING_SIZE, ScratchTest

SOON = 0.2
FOR_EVER = 1e6


class StoppingTest(ScratchTest):
    def setUp(self):
        super().setUp()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        starmatch.load("ring.db", "ring.txt")
        self.pool = ThreadPoolExecutor(4)
        self.addCleanup(self.pool.shutdown)
        self.ring = self.connect("ring.db", lock_wait=FOR_EVER)

    def press_ctrl_c_soon(self):
        threading.Timer(SOON, os.kill, (os.getpid(), signal.SIGINT)).start()

    def stop_with_ctrl_c(self, call, *arguments, **options):
        with self.assertRaises(KeyboardInterrupt):
            self.press_ctrl_c_soon()
            call(*arguments, **options)

    def test_ctrl_c_stops_only_the_query(self):
        other = self.ring.execute("MATCH (n) RETURN n.id")
        self.stop_with_ctrl_c(self.ring.execute, ENDLESS_COUNT)
        self.stop_with_ctrl_c(collections.deque, self.ring.execute(ENDLESS_ROWS), 0)  # a loop with no Python in it
        self.assertEqual(len(other.all()), RING_SIZE)

    def test_ctrl_c_takes_a_write_back(self):
        endless_write = "CREATE () WITH 1 AS one " + ENDLESS_COUNT + " AS n"
        self.stop_with_ctrl_c(self.ring.execute, endless_write)
        with self.assertRaises(KeyboardInterrupt), self.ring.transaction():
            self.ring.execute("CREATE ()")
            self.press_ctrl_c_soon()
            self.ring.execute(endless_write)
        self.assertEqual((self.ring.in_transaction, self.count_nodes(self.ring)), (False, RING_SIZE))

    def test_ctrl_c_ends_waits_for_locks(self):
        beside = self.ring.beside()
        with beside.transaction():
            self.stop_with_ctrl_c(self.ring.execute, "CREATE ()")
            self.stop_with_ctrl_c(self.ring.execute, "BEGIN")
            self.stop_with_ctrl_c(self.ring.transaction().__enter__)
            self.stop_with_ctrl_c(self.ring.optimize)
            self.stop_with_ctrl_c(starmatch.connect, "ring.db", lock_wait=FOR_EVER)
            self.stop_with_ctrl_c(starmatch.load, "ring.db", "ring.txt", replace=True, lock_wait=FOR_EVER)
        self.assertEqual(self.ring.execute("CREATE ()").changes.nodes_created, 1)

    def test_ctrl_c_ends_a_wait_for_another_thread(self):
        self.pool.submit(self.ring.execute, "BEGIN").result()
        self.stop_with_ctrl_c(self.ring.execute, "RETURN 1")

    def test_a_handler_that_returns_stops_nothing(self):
        calls = []

        def handler(*_):
            calls.append(self.assertRaisesRegex(starmatch.UsageError, "middle", self.ring.execute, "RETURN 1"))

        signal.signal(signal.SIGINT, handler)
        self.ring.timeout = 5 * SOON
        self.press_ctrl_c_soon()
        self.assertRaises(starmatch.LimitError, self.ring.execute, ENDLESS_COUNT)
        self.assertEqual(len(calls), 1)

    def test_a_handler_may_close_the_connection(self):
        signal.signal(signal.SIGINT, lambda *_: self.ring.close())
        self.press_ctrl_c_soon()
        self.assertRaises(starmatch.Interrupted, self.ring.execute, ENDLESS_COUNT)
        self.assertRaisesRegex(starmatch.UsageError, "closed", self.ring.info)

    def test_interrupt_from_another_thread(self):
        beside = self.ring.beside()
        running = self.pool.submit(self.ring.execute, ENDLESS_COUNT)
        while not running.done():
            self.assertEqual(beside.execute("RETURN 1").value(), 1)
            self.ring.interrupt()
        self.assertRaises(starmatch.Interrupted, running.result)
        self.assertEqual(self.count_nodes(self.ring), RING_SIZE)

    def test_close_from_another_thread(self):
        calls = [self.pool.submit(self.ring.execute, ENDLESS_COUNT) for _ in range(3)]
        time.sleep(SOON)
        self.ring.close()
        for call in calls:
            self.assertIsInstance(call.exception(PATIENCE), (starmatch.Interrupted, starmatch.UsageError))

    def test_threads_share_a_result(self):
        result = self.ring.execute("UNWIND range(1, 20000) AS i RETURN i")
        shares = self.pool.map(list, [result] * 4)
        self.assertEqual(sorted(i for share in shares for i, in share), list(range(1, 20001)))

    def test_no_update_is_lost(self):
        def count_up(db):
            for _ in range(10):
                with db.transaction():
                    seen = db.execute("MATCH (n) RETURN n.k").value()
                    db.execute("MATCH (n) SET n.k = $k", k=seen + 1)

        self.db.execute("CREATE ({k: 0})")
        list(self.pool.map(count_up, [self.db, self.db, self.db.beside(), self.db.beside()]))
        self.assertEqual(self.db.execute("MATCH (n) RETURN n.k").value(), 40)

    def test_a_statement_never_joins_another_threads_transaction(self):
        db = self.connect("other.db", create=True, lock_wait=0.1)
        with db.transaction():
            self.assertFalse(self.pool.submit(lambda: db.in_transaction).result())
            self.assertRaisesRegex(starmatch.StorageError, "beside", self.pool.submit(db.execute, "CREATE ()").result)
        self.assertEqual(self.count_nodes(db), 0)


if __name__ == "__main__":
    unittest.main()
