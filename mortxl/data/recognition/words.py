"""The words that actuaries and statistical offices label tables with, lower case and unaccented."""

import re
import unicodedata


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _meanings(**texts: str) -> dict[str, str]:
    return {word: meaning for meaning, text in texts.items() for word in text.split()}


def fold(text: str) -> str:
    """Lower case without accents. A letter lost to a wrong code page is most often an umlaut a."""
    plain = unicodedata.normalize("NFKD", text.replace("\ufffd", "a").casefold())
    return "".join(c for c in plain if not unicodedata.combining(c)).translate(_SPELLINGS)


def words_of(text: str) -> list[str]:
    """Words and numbers, with "AgeGroup" taken apart and "q(x)" put together."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    return re.findall(r"[^\W\d_]+|[0-9]+", _SYMBOL.sub(r"\1x ", fold(spaced)))


_SPELLINGS = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212~\u301c", "-")
    | {"\u00f8": "o", "\u00e6": "ae", "\u0142": "l", "\u2265": ">=", "\u2264": "<="}
)
_SYMBOL = re.compile(r"(?<![a-z])([a-z])(?:_|_?[({\[])x(?:, ?[tn])?(?![a-z])")

#: What a column of labels holds, by a word in its heading.
ROLES = _meanings(
    age="age ages agegroup agegrp ageband ardy alter altersjahre altersjahr altersgruppe leeftijd "
    "edad eta idade alder ika wiek vek возраст 年齢 年龄",
    year="year years yr period periods periode perioden periodo time date annee jahr kalenderjahr "
    "jaar ano anno ar tid vuosi rok zeit stichtag calendaryear год 年次 年份",
    sex="sex sexes gender sexe geschlecht geslacht sexo sesso kon kjonn sukupuoli plec пол "
    "性別 性别",
    place="country countries region geo geography location area state nation place popname pays "
    "land pais paese territorio entity territory portfolio scheme cntry",
    measure="measure indicator indic variable element statistic metric characteristics",
    cohort="cohort cohorte kohorte yob geburtsjahr geburtsjahrgang generation geboortejaar",
)
#: An age or a year under one of these words is not the one at which the death falls.
AT_ENTRY = _set("issue entry inception commencement retirement policy underwriting duration")
#: Beside "Age from", a column under one of these words has each band's last age.
ENDS = _set("to end upper max high bis")
#: Of two columns of ages or of years, one under such a word is the second choice.
SECONDARY = _set(
    "code id index sort order span mean average avg mid midpoint spouse partner date time"
)
#: Counts under one of these words are not the ones that were observed.
NOT_OBSERVED = _set("excess cumulative fitted predicted modelled modeled benefit benefits")
AMOUNTS = _set("amount amounts assured")
#: Headings that say what a column holds only when they stand alone.
LONE_ROLES = _meanings(
    age="x var1", year="t var2", place="population populations pop code group name label iso"
)
#: What our own long table says beside its numbers. R's HMDHFDplus writes OpenInterval.
OWN_COLUMNS = _meanings(open="openage openinterval", quantile="quantile", caution="caution")

SEXES = _meanings(
    female="female females woman women girls femme femmes feminin frau frauen weiblich vrouw "
    "vrouwen mujer mujeres femmine donne mulheres feminino kvinnor kvinder kvinner naiset kobiety "
    "zeny женщины 女 女性",
    male="male males man men boys homme hommes masculin mann manner maenner mannlich maennlich "
    "mannen hombre hombres varones maschi uomini homens masculino maend menn miehet mezczyzni muzi "
    "мужчины 男 男性",
    total="total totals totaal totale totalt both persons unisex ensemble insgesamt gesamt "
    "zusammen ambos yhteensa ogolem celkem всего 総数 合计",
)
SEX_LETTERS = _meanings(female="f w v k", male="m h", total="t u b")

#: In order of precedence: "death rate" is a rate, and "expected deaths" is nothing that we use.
MEASURES = _meanings(
    lx="lx survivors survivants uberlebende overlevenden supervivientes sopravviventi",
    nx="nx",
    other="tx px npx ax nax sx cx survival surviving expectancy expectation esperance expected "
    "lebenserwartung levensverwachting lifexp lower upper ci se error variance improvement "
    "improvements residual residuals ratio logit standardised standardized nlx lived esperanza "
    "estacionaria teoricas speranza sopravvivenza probsurv",
    fx="fx asfr fertility fecondite fecundidad geburtenziffer geburtenziffern",
    qx="qx qy nqx qxt probability probabilities prob probdeath quotient quotients probabilite "
    "probabilita probabilidad sterftekans sterftekansen sterbewahrscheinlichkeit "
    "sterbewahrscheinlichkeiten sterbetafel sterbetafeln dodsrisker dodshyppighed riesgo",
    mx="mx nmx mxt mux",
    rate="rate rates deathrate taux tasa tasas tasso sterberate sterbeziffer sterbeziffern 死亡率",
    weight="weight weights wxt",
    exposure="exposure exposures expos expo exposed exposition etr ecx ext personyears pyrs "
    "exposes expuestos exposicion esposti esposizione exposicao blootstelling medelfolkmangd "
    "middelfolkemengde",
    deaths="deaths death dead died dxt dths deces gestorbene sterbefalle sterbefaelle todesfalle "
    "overledenen defunciones decessi morti obitos doda dode kuolleet zgony умершие 死亡数 "
    "magec sterfte sterfgevallen tote",
    births="births naissances lebendgeborene geburten nacimientos",
    count="population populations pop lives inhabitants bevolkerung bevalkerung bevoelkerung "
    "bevolkerungsstand bevolking poblacion popolazione populacao folkmangd folketal befolkning "
    "население 人口 pjan",
    dx="dx ndx",
    ex="ex",
)
LONE_MEASURES = _meanings(
    mx="m mu",
    qx="q",
    dx="d",
    ex="e",
    deaths="actual observed claims incurredclaims actualclaims claimcount numberofclaims",
    exposure="py ec",
    initial="initial",
    rate="mortality",
    number="count counts n number anzahl",
    value="value val values obsvalue wert valeur valor waarde",
)
#: Words that tell two headings apart no more than their absence would.
FILLERS = _set(
    "of the by and at in per to for number no nr count central crude risk dying sexes sexos"
)

TOTALS = _set("all sum subtotal summe alle tous toutes todas todos tutte alla alt yhteensa") | {
    word for word, sex in SEXES.items() if sex == "total"
}
UNKNOWN = _set(
    "unknown unk unspecified stated ns unbekannt inconnu onbekend desconocida consta ignota "
    "okand uoplyst open 不詳"
)

AGE_UNITS = _set(
    "age ages aged year years yr yrs y x old of an ans de d jahr jahre jahren jahrige jahriger "
    "jaehrige alter von jaar ar ano anos anni anno lat lata let rok vuotta лет год года 歳 才 岁"
)
AGE_UNDER = _set(
    "under less than below lt moins unter jonger dan menos menores menor meno di < 未満 歳未満"
)
AGE_OVER = _set(
    "+ >= ge plus over older above more up upwards mehr alter ouder meer mas mais piu oltre "
    "derover eldre aldre wiecej старше 以上 歳以上 岁及以上"
)
AGE_JOINS = _set("and or et ou und oder u of en y o e og och eller i и")
AGE_RANGES = _set("- to bis a tot til till t")

MISSING = _set(
    ". .. ... .... : na n/a n.a. n.a nan null none nd n.d. missing x * ? / suppressed unreliable "
    "<na> \\n"
) | {"not applicable", "not available"}
