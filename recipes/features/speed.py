"""speed.py CORPUS MODEL...: times real time, by the CPU time of one thread, with no cache."""

import sys
import time

import soundfile
from threadpoolctl import threadpool_limits

import gestfsm

items = gestfsm.read_corpus(sys.argv[1])
seconds = sum(soundfile.info(item.path).duration for item in items)
for folder in sys.argv[2:]:
    model = gestfsm.load(folder)
    model.recognize(items[0])  # loads the compiled search
    with threadpool_limits(1):
        start = time.process_time()
        for item in items:
            model.recognize(item)
        print(f"{folder}: {seconds / (time.process_time() - start):.0f} times real time")
