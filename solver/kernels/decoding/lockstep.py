"""Decodes two lists at once, taking an activity of each in turn.

To place an activity, the CPU must wait until the previous one is booked. A second list fills that
wait with useful work, so decoding two lists takes little longer than decoding one.
"""

from solver.kernels.decoding import vector_profile
from solver.kernels.decoding.network import Network, largest_among
from solver.kernels.decoding.serial import clear_profile, place
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Ints, aligned_zeros, zeros
from solver.kernels.language.structs import Struct


class Decoding(Struct):
    """A list, and the arrays that are needed to decode it."""

    order: Ints
    release: Ints
    finish: Ints
    profile: Ints


def decoding_for(network: Network) -> Decoding:
    return Decoding(
        order=zeros(network.size),
        release=zeros(network.size),
        finish=zeros(network.size + 1),
        profile=aligned_zeros(network.profile_words),
    )


@inline
def _place_one(shared: Network, network: Network, decoding: Decoding, position: int) -> int:
    """Books the activity at a position of the list, and returns its finish time."""
    activity = decoding.order[position]
    ready = max(
        decoding.release[activity], largest_among(network.predecessors, activity, decoding.finish)
    )
    decoding.finish[activity] = end = vector_profile.add(
        shared, True, decoding.profile, activity, ready
    )
    return end


@kernel
def decode_both(network: Network, first: Decoding, other: Network, second: Decoding) -> None:
    """Decodes both lists by the serial scheme.

    `network` and `other` describe the same project, but either can have its arcs reversed.
    """
    clear_profile(network, first.profile)
    clear_profile(network, second.profile)
    if not network.is_usual:
        place(network, first.profile, first.order, first.finish, first.release)
        place(other, second.profile, second.order, second.finish, second.release)
        return
    latest = 0
    for position in range(network.size):
        latest = max(latest, _place_one(network, network, first, position))
        latest = max(latest, _place_one(network, other, second, position))
    vector_profile.mark_used(network, first.profile, latest)
    vector_profile.mark_used(network, second.profile, latest)
