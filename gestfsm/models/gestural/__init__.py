"""Gestural scores and the FSMs of their timing schemes (Hu, Zhuang and Hasegawa-Johnson 2010)."""

from gestfsm.models.gestural.model import Gestural

KIND = Gestural
