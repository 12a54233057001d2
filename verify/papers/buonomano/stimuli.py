"""The stimuli of the four tasks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spiking.papers.buonomano.stimuli import Stimulus, pulses
from verify.arrays import Floats
from verify.papers.buonomano.protocol import Protocol


@dataclass(frozen=True)
class PulseTrain:
    """Pulses on the same fibres, the first at time 0."""

    onsets: tuple[float, ...]

    @property
    def cue(self) -> float:
        """When the event comes that the right output should answer."""
        return self.onsets[-1]

    def length(self, protocol: Protocol) -> float:
        """Return when the last event comes."""
        return self.cue

    def draw(self, protocol: Protocol, random: np.random.Generator, seed: int) -> Stimulus:
        """Return the spikes of one presentation."""
        return pulses(protocol, self.onsets, random, seed=seed)


@dataclass(frozen=True)
class Syllable:
    """The release of a stop, and from the voice-onset time `cue` on a vowel.

    The release is a weak pulse. In the vowel every cycle of the voice excites the fibres near
    the formants. These are steady and all syllables end together, so only timing tells them apart.
    """

    cue: float

    def length(self, protocol: Protocol) -> float:
        """Return when the last event comes."""
        return protocol.syllable_length

    def draw(self, protocol: Protocol, random: np.random.Generator, seed: int) -> Stimulus:
        """Return the spikes of one utterance, at a pitch of its own."""
        p = protocol
        pitch = random.uniform(p.lowest_pitch, p.highest_pitch)
        cycles = np.arange(self.cue, p.syllable_length, 1000 / pitch)
        excited = random.random((len(cycles), p.pulse_spikes, p.inputs)) < vowel_spectrum(p)
        cycle, part, fibres = np.nonzero(excited)
        times = cycles[cycle] + (part + random.random(len(part))) * p.pulse_width / p.pulse_spikes
        release_fibres, release_times = pulses(p, [0.0], random, seed=seed)
        heard = random.random(len(release_times)) < p.release
        return np.r_[release_fibres[heard], fibres], np.r_[release_times[heard], times]


Sound = PulseTrain | Syllable


def vowel_spectrum(protocol: Protocol) -> Floats:
    """Return each fibre's chance of firing; the fibres lie evenly on a logarithmic scale."""
    p = protocol
    scale = (p.inputs - 1) / np.log(p.highest_tone / p.lowest_tone)
    places = scale * np.log(np.array(p.formants) / p.lowest_tone)
    distance = (np.arange(p.inputs) - places[:, None]) / p.formant_width
    return np.exp(-(distance**2) / 2).max(axis=0)


def pairs(intervals: Sequence[float]) -> list[PulseTrain]:
    """Return two pulses at each of these intervals."""
    return [PulseTrain((0.0, interval)) for interval in intervals]


def trains(protocol: Protocol, frequencies: Sequence[float]) -> list[PulseTrain]:
    """Return regular pulses at each frequency, up to and including the end of the train."""
    counts = [int(protocol.train_length * frequency / 1000) + 1 for frequency in frequencies]
    return [
        PulseTrain(tuple(1000 * k / frequency for k in range(count)))
        for frequency, count in zip(frequencies, counts, strict=True)
    ]


def random_patterns(
    protocol: Protocol, random: np.random.Generator, *, matched: bool = False
) -> list[PulseTrain]:
    """Return patterns with random gaps; if `matched`, all share their length and last gap."""
    p = protocol
    gaps = random.uniform(p.shortest_gap, p.longest_gap, (p.patterns, p.pattern_pulses - 1))
    if matched:
        # Two gaps trade time evenly across their range, and the others are common.
        first = np.linspace(p.shortest_gap, p.longest_gap, p.patterns)
        gaps = np.tile(gaps[0], (p.patterns, 1))
        gaps[:, 0], gaps[:, 1] = first, first[::-1]
    return [PulseTrain((0.0, *row.cumsum().tolist())) for row in gaps]
