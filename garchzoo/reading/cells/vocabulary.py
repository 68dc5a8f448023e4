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


def letters_of(label: object) -> str:
    """A column's label as its letters alone, in lower case: 'Trade_Date' gives tradedate."""
    return "".join(filter(str.isalpha, str(label).lower()))


def _set(text: str) -> frozenset[str]:
    return frozenset(plain(text).split())


ADJUSTED = _set(
    "adj adjusted adjustment adjclose adjustedclose closeadj adjprc bereinigt bereinigter ajusté ajustée ajustado "
    "aggiustata rettificata 調整後終値 수정종가 adjprcwd "
    "chỉnh disesuaikan 复权收盘价 后复权 前复权 還原收盤價"
)
CLOSE = _set(
    "close closing closeprice clsprc schluss schlusskurs schlußkurs clôture fermeture cierre chiusura fechamento slot "
    "slotkoers zamknięcie kapanis slutkurs stängningskurs sluttkurs lukkekurs закрытие закрытия 終値 收盘 收盘价 收盤 "
    "收盤價 종가 prccd prccm mclsprc wclsprc dlyclose đóng penutupan tutup 收市價 收市价 收盤指數 收盘点位"
)
SETTLE = _set("settle settlement settl sett abrechnungspreis 结算价 結算價 清算値 정산가")
LAST = _set(
    "last zuletzt letzter dernier último ultimo laatste ostatnio senaste şimdi terakhir cuối 現在値 현재가 最新价"
)
PRICE = _set(
    "price prices prc nav kurs preis cours prix precio prezzo preço koers cena fiyat цена курс 价格 価格 giá harga "
    "價格 dlyprc mthprc 基準価額 单位净值"
)
RETURN = _set(
    "return returns ret rets retx logret logreturn logreturns lret pct chg change % rendite renditen rendement "
    "rendimiento rendimento retorno rentabilidad variation variación variação veränderung доходность 收益率 "
    "dretwd mretwd wretwd dlyret mthret 報酬率 수익률"
)
OPEN = _set(
    "open opening eröffnung eröffnungskurs erster ouverture apertura abertura otwarcie 始値 开盘 시가 开盘价 開盤價 "
    "pembukaan opnprc prcod openprc dlyopen"
)
HIGH = _set(
    "high hoch haut máximo máxima massimo najwyższy 高値 最高 고가 最高价 最高價 "
    "tertinggi hiprc prchd askhi prchm dlyhigh"
)
LOW = _set(
    "low tief bas mínimo mínima minimo najniższy 安値 最低 저가 最低价 最低價 terendah loprc prcld bidlo prclm dlylow"
)
# Columns that stand beside a price without being the one to model.
BESIDE = _set("bid ask vwap pre prev previous preclose vortag 前收盘 前收盘价 昨收 sebelumnya dlybid dlyask")
BESIDE |= OPEN | HIGH | LOW
# Words that make a price into something derived from it. Alone, some of them are tickers.
DERIVED = _set("prior yesterday prevclose lag lagged ma sma ema wma mavg dma moving rolling smoothed avg average")
QUANTITY = _set(
    "volume vol volumen volumi wolumen turnover umsatz stück stücke shares trades qty quantity size openint dividend "
    "dividends split splits factor cap объем 出来高 成交量 거래량 "
    "成交股數 成交金額 成交额 amount ajexdi ajexm trfd trfm cfacpr shrout qunit facpr dlyfacprc dlycumfacpr "
    "mthcumfacpr adjfactor"
)
IMPLIED = _set("vix vixcls vxn vstoxx vdax implied iv ivol volatility")
DATE = _set(
    "date dates datetime timestamp time day month year period week quarter caldt datadate tradedate dt ts epoch unix "
    "datum dato data fecha tag zeit jahr monat jour tarih päivä дата 日付 日期 时间 年月日 날짜 일자 "
    "trddt dlycaldt ngày tanggal 交易日期"
)
TIME = _set("time zeit uhrzeit heure hora ora tijd czas время 時刻 时间 時間 시간")
HOUR = _set("hour hours hr he stunde heure hora ora uur godzina timme час 時 小时 시 jam giờ")
# Headings of the columns that name assets: a database's lasting number, a trading symbol, a code or a name.
PERMANENT = _set("permno lpermno gvkey secid stkcd")
SYMBOL = _set("ticker tickers tic symbol symbols sym")
CODE = _set(
    "code windcode cusip sedol wkn iid 证券代码 股票代码 代码 證券代號 股票代號 銘柄コード コード 종목코드 kode"
)
NAME = _set("ric isin name comnam conm asset instrument security stock company pair 종목명 mã")
# Headings that say nothing of what a column holds.
VAGUE = _set("value values val valor valeur valore wert level rate data obs px x y r column unnamed")
COUNTER = _set("index idx id no nr n t i obs row rownames unnamed")
SUMMARY = _set("total totals sum average avg mean median min max minimum maximum count std summe gesamt mittelwert")
KNOWN = ADJUSTED | CLOSE | SETTLE | LAST | PRICE | RETURN | BESIDE | QUANTITY | DATE

# English, German, French, Spanish, Italian, Portuguese, Dutch, Indonesian, Swedish, Turkish and Russian. Any
# unambiguous beginning of a name counts.
MONTH_NAMES = [
    "january januar jänner janvier enero gennaio janeiro januari ocak января",
    "february februar février febrero febbraio fevereiro februari şubat февраля",
    "march märz mrz mars marzo março maart mrt maret mart марта",
    "april avril abril aprile nisan апреля",
    "may mai mayo maggio maio mei maj mayis мая май",
    "june juni juin junio giugno junho haziran июня",
    "july juli juillet julio luglio julho temmuz июля",
    "august août agosto augustus agustus agt ağustos августа",
    "september septembre septiembre settembre setembro eylül сентября",
    "october oktober octobre octubre ottobre outubro ekim октября",
    "november novembre noviembre novembro nopember kasim ноября",
    "december dezember décembre diciembre dicembre dezembro desember aralik декабря",
]
#: Patterns for the Thai months, short and in full. Their dots and vowel signs do not suit the rules for the others.
THAI_MONTHS = [
    spellings.replace(".", r"\.?")
    for spellings in (
        *("ม.ค.|มกราคม", "ก.พ.|กุมภาพันธ์", "มี.ค.|มีนาคม", "เม.ย.|เมษายน", "พ.ค.|พฤษภาคม", "มิ.ย.|มิถุนายน"),
        *("ก.ค.|กรกฎาคม", "ส.ค.|สิงหาคม", "ก.ย.|กันยายน", "ต.ค.|ตุลาคม", "พ.ย.|พฤศจิกายน", "ธ.ค.|ธันวาคม"),
    )
]
MONTHS = {
    spelling[:length]: month
    for month, names in enumerate(MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, plain(name))
    for length in range(3, len(spelling) + 1)
    if spelling[:length] != "jui"
}
