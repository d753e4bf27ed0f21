"""Divergent barotropic flow in a channel, by the quasi-Lagrangian scheme of Mathur (1970)."""

from slsi.models.channel.model import ChannelModel

__all__ = ["ChannelModel"]
