import asyncio
import time

from wledd.host.event_loop import new_event_loop


def test_timers_fire_in_order_and_never_early_as_the_deadline_moves():
    async def main():
        loop, fired = asyncio.get_running_loop(), []

        def at(delay_s):
            due = loop.time() + delay_s
            return loop.call_at(due, lambda: fired.append((delay_s, loop.time() >= due - 1e-6)))

        at(3600)
        await asyncio.to_thread(time.sleep, 0.001)
        doomed = at(5)
        for delay_s in (1e-9, 0.02, 0.0201, 0.05):
            at(delay_s)
        await asyncio.sleep(0.06)
        doomed.cancel()
        await asyncio.sleep(0.001)
        return fired

    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        assert runner.run(main()) == [(1e-9, True), (0.02, True), (0.0201, True), (0.05, True)]
