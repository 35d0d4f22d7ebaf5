"""Vehicles that come into the built-in world already moving."""

from stories import car, run_until, start, straight_road


def test_car_appears_at_its_speed_or_at_the_limit(tmp_path):
    cars = [car("slow", "w0", "w15", speed=5), car("fast", "w8", "w15", speed=30)]
    runner = start(tmp_path, road=straight_road(), vehicles=cars)
    runner.step()
    assert {name: trip.car.speed for name, trip in runner.world._trips.items()} == {"slow": 5, "fast": 8}


def test_moving_car_waits_to_appear_until_it_has_room_to_stop(tmp_path):
    box = {"at": 0, "obstacle": [16, 0], "for": 2}
    runner = start(tmp_path, road=straight_road(), vehicles=[car("v", "w0", "w15", speed=8)], events=[box])
    run_until(runner, 1.9)
    assert not runner.world.has("v")
    run_until(runner, 2.0)
    assert runner.world.has("v")
