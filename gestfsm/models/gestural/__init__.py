"""Gestural scores and the FSMs of their timing schemes (Hu, Zhuang and Hasegawa-Johnson 2010)."""

from gestfsm.models.gestural.kind import Gestural

KIND = Gestural
