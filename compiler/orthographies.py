"""The letters of common languages: evidence for a file's code page, and a start for a model."""

_LATIN = "abcdefghijklmnopqrstuvwxyz"

LANGUAGES = {
    "bg": ("Bulgarian", "абвгдежзийклмнопрстуфхцчшщъьюя"),
    "ca": ("Catalan", _LATIN + "àçéèíïóòúü"),
    "cs": ("Czech", _LATIN + "áčďéěíňóřšťúůýž"),
    "da": ("Danish", _LATIN + "æøå"),
    "de": ("German", _LATIN + "äöüß"),
    "el": ("Greek", "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋ"),
    "en": ("English", _LATIN),
    "es": ("Spanish", _LATIN + "áéíñóúü"),
    "fi": ("Finnish", _LATIN + "åäö"),
    "fr": ("French", _LATIN + "àâçéèêëîïôùûüœ"),
    "he": ("Hebrew", "אבגדהוזחטיכךלמםנןסעפףצץקרשת"),
    "hu": ("Hungarian", _LATIN + "áéíóöőúüű"),
    "id": ("Indonesian", _LATIN),
    "is": ("Icelandic", _LATIN + "áðéíóúýþæö"),
    "it": ("Italian", _LATIN + "àèéìòù"),
    "lt": ("Lithuanian", _LATIN + "ąčęėįšųūž"),
    "lv": ("Latvian", _LATIN + "āčēģīķļņšūž"),
    "nb": ("Norwegian", _LATIN + "æøå"),
    "nl": ("Dutch", _LATIN + "éëï"),
    "pl": ("Polish", _LATIN + "ąćęłńóśźż"),
    "pt": ("Portuguese", _LATIN + "áàâãçéêíóôõú"),
    "ro": ("Romanian", _LATIN + "ăâîșț"),
    "ru": ("Russian", "абвгдеёжзийклмнопрстуфхцчшщъыьэюя"),
    "sk": ("Slovak", _LATIN + "áäčďéíĺľňóôŕšťúýž"),
    "sl": ("Slovene", _LATIN + "čšž"),
    "sv": ("Swedish", _LATIN + "åäö"),
    "tr": ("Turkish", _LATIN + "çğıöşü"),
    "uk": ("Ukrainian", "абвгґдеєжзиіїйклмнопрстуфхцчшщьюя"),
}
