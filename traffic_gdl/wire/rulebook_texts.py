"""Takes the rules and the road out of offers, for vehicles that have them already, and puts them back."""

import hashlib
import json
from dataclasses import replace

from traffic_gdl.planning.rules.rulebook import Rulebook
from traffic_gdl.protocol.messages import Offer, RulebookText
from traffic_gdl.road.memo import kept_with_first


@kept_with_first
def text_of(rulebook: Rulebook) -> RulebookText:
    digest = hashlib.sha256(json.dumps([*rulebook.texts, rulebook.waypoints]).encode()).hexdigest()[:32]
    return RulebookText(digest, *rulebook.texts, rulebook.waypoints)


def shortened(offer: Offer, text: RulebookText) -> Offer:
    """The offer without the text. One that was made under another stays whole."""
    if (offer.rules, offer.road, offer.waypoints) != (text.rules, text.road, text.waypoints):
        return offer
    return replace(offer, rules="", road="", waypoints=(), rulebook=text.digest)


def completed(offer: Offer, text: RulebookText | None) -> Offer | None:
    """The whole offer, or None if it needs another text. The manager repeats it."""
    if not offer.rulebook:
        return offer
    if text is None or text.digest != offer.rulebook:
        return None
    return replace(offer, rules=text.rules, road=text.road, waypoints=text.waypoints, rulebook="")
