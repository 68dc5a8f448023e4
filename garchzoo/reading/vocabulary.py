"""The words that vendors use in headings and dates, in lower case and without accents."""

import re
import unicodedata


def plain(text: str) -> str:
    """Text in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("\N{LATIN SMALL LETTER DOTLESS I}", "i"))
    return unicodedata.normalize("NFC", "".join(letter for letter in letters if not unicodedata.combining(letter)))


def words(text: str) -> set[str]:
    """The words of a heading: 'AAPL.adjClose' has aapl, adj, close and adjclose."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return set(re.findall(r"[^\W\d_]+|%", plain(f"{text} {parted}")))


SPELLINGS: set[str] = set()  # every word below with its accents, by which a code page is known


def _set(text: str) -> frozenset[str]:
    SPELLINGS.update(text.split())
    return frozenset(plain(text).split())


ADJUSTED = _set(
    "adj adjusted adjclose adjustedclose closeadj adjprc bereinigt bereinigter ajusté ajustée ajustado "
    "aggiustata rettificata 調整後終値 수정종가"
)
CLOSE = _set(
    "close closing closeprice clsprc schluss schlusskurs schlußkurs clôture fermeture cierre chiusura fechamento slot "
    "slotkoers zamknięcie kapanis slutkurs stängningskurs sluttkurs lukkekurs закрытие закрытия 終値 收盘 收盘价 收盤 "
    "收盤價 종가"
)
LAST = _set("last settle settlement zuletzt letzter dernier último ultimo laatste ostatnio senaste şimdi")
PRICE = _set("price prices prc nav kurs preis cours prix precio prezzo preço koers cena fiyat цена курс 价格 価格")
RETURN = _set(
    "return returns ret rets retx logret logreturn logreturns lret pct chg change % rendite renditen rendement "
    "rendimiento rendimento retorno rentabilidad variation variación variação veränderung доходность 收益率"
)
# Columns that stand beside a price without being the one to model.
BESIDE = _set(
    "open opening high low bid ask vwap "
    "pre prev previous preclose eröffnung eröffnungskurs erster hoch tief vortag ouverture "
    "haut bas apertura abertura máximo mínimo máxima mínima massimo minimo otwarcie najwyższy najniższy "
    "始値 高値 安値 开盘 最高 最低 시가 고가 저가"
)
QUANTITY = _set(
    "volume vol volumen volumi wolumen turnover umsatz stück stücke shares trades qty quantity size openint dividend "
    "dividends split splits factor cap объем 出来高 成交量 거래량"
)
DATE = _set(
    "date dates datetime timestamp time day month year period week quarter caldt datadate tradedate dt ts epoch unix "
    "datum dato data fecha tag zeit jahr monat jour tarih päivä дата 日付 日期 时间 年月日 날짜 일자"
)
TIME = _set("time zeit uhrzeit heure hora ora tijd czas время 時刻 时间")
COUNTER = _set("index idx id no nr n t i obs row rownames unnamed")
SUMMARY = _set("total totals sum average avg mean median min max minimum maximum count std summe gesamt mittelwert")
KNOWN = ADJUSTED | CLOSE | LAST | PRICE | RETURN | BESIDE | QUANTITY | DATE

# English, German, French, Spanish, Italian, Portuguese and Dutch. Any unambiguous beginning of a name counts.
MONTH_NAMES = [
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
]
MONTHS = {
    spelling[:length]: month
    for month, names in enumerate(MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, plain(name))
    for length in range(3, len(spelling) + 1)
    if spelling[:length] != "jui"
}
