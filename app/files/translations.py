"""Recognises the usual headers in French, German, Spanish, Italian, Dutch and Portuguese.

Each pattern has a line for each language, in that order, and is matched against words without their accents.
"""

import re
from functools import lru_cache

from app.files.header_synonyms import split_words

_FILLER = re.compile(
    "de|du|d|l|la|le|el|del|della|di|da|do|em|en|il|am|op|van|der|des|a|al|au"
    "|date|datum|fecha|data|heure|zeit|hora|ora|tijd|prevue?|prevista"
)
_OCCASION = re.compile(
    "reservation|location|commande|contrat|sejour|buchung|miete|auftrag|reserva|alquiler|pedido"
    "|prenotazione|noleggio|ordine|reservering|boeking|huur|aluguer|aluguel|locacao"
)
_WORDS = {
    "at": (
        "cree?e?|creation|reservee?",
        "erstellt|angelegt|gebucht|bestellt|(?:buchungs|bestell|erstell|erstellungs|auftrags)datum",
        "cread[ao]|creacion|reservad[ao]",
        "creat[ao]|creazione|prenotat[ao]",
        "aangemaakt|geboekt|(?:boekings?|reserverings|bestel|aanmaak)datum",
        "criad[ao]|criacao",
    ),
    "start": (
        "debut|arrivee|livraison",
        "von|ab|(?:miet)?beginn(?:datum)?|anfang|anreise(?:datum|tag)?|ankunft|startdatum",
        "inicio|desde|llegada|entrada",
        "inizio|dal|arrivo",
        "vanaf|begindatum|aankomst(?:datum)?|ingangsdatum",
        "chegada",
    ),
    "end": (
        "fin|depart|retour|jusqu",
        "bis|(?:miet)?ende|enddatum|abreise(?:datum|tag)?|r(?:u|ue)ckgabe(?:datum)?",
        "hasta|salida|devolucion|final",
        "fine|partenza|riconsegna",
        "tot|eind|einde|einddatum|vertrek(?:datum)?",
        "fim|ate|saida|termino|partida|devolucao",
    ),
    "quantity": (
        "quantite|qte",
        "anzahl|menge|st(?:u|ue)ck(?:zahl)?",
        "cantidad|unidades",
        "quantita|qta",
        "aantal|hoeveelheid",
        "quantidade|qtde?",
    ),
    "status": (
        "statut|etat",
        "zustand|(?:buchungs|auftrags|reservierungs)?status",
        "estado|estatus|situacion",
        "stato",
        "toestand|(?:boekings|reserverings)status",
        "situacao",
    ),
    "cancelled": (
        "annulee?|annulation",
        "storniert|storno(?:datum)?|stornierung(?:sdatum)?",
        "(?:cancel|anul)ad[ao]|(?:cancel|anul)acion",
        "(?:annull|cancell)at[ao]|annullamento|cancellazione",
        "geannuleerd|annulering(?:sdatum)?",
        "cancelamento",
    ),
    "kind": (
        "materiel|equipement|engin|produit|designation",
        "ger(?:a|ae)t(?:etyp)?|maschine|artikel|produkt|bezeichnung",
        "equipo|maquina|articulo|producto",
        "attrezzatura|macchina|articolo|prodotto",
        "materieel|apparaat",
        "equipamento|artigo|produto",
    ),
}
_PATTERNS = {field: re.compile("|".join(languages)) for field, languages in _WORDS.items()}
_DATE_WORDS = {"date", "datum", "fecha", "data"}
# Words that are fillers beside others, and mean "from" or "to" alone.
_ALONE = {"du": "start", "de": "start", "van": "start", "da": "start", "au": "end", "al": "end", "a": "end"}


@lru_cache(maxsize=4096)
def translated_field(header: str) -> str | None:
    """The field that the whole header names, as `Date de début` names the start; None for other headers."""
    words = split_words(header)
    if len(words) == 1 and words[0] in _ALONE:
        return _ALONE[words[0]]
    telling = [word for word in words if not _FILLER.fullmatch(word)]
    own = [word for word in telling if not _OCCASION.fullmatch(word)]
    if telling and not own:  # As in `Fecha de reserva`.
        return "at" if _DATE_WORDS.intersection(words) else None
    if len(own) != 1:
        return None
    return next((field for field, pattern in _PATTERNS.items() if pattern.fullmatch(own[0])), None)
