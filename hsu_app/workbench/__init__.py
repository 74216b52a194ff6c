"""The window's state and background work, without Qt. The views in `gui` subscribe to it.

The state is kept in small models, which `bench.Workbench` lists. Each has attributes that views
read, methods that views call, and `Event`s that say when to read the attributes again.

Models belong to the window's thread: only it may use them, and all their events fire on it. Slow
work is written as a generator, which an `Engine` advances on a worker thread. The engine brings
the outcome back to the window's thread before any model hears of it.
"""
