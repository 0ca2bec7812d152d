"""Brazil's INMET: the yearly files, the BDMEP export and the station table. Hours are in UTC."""

from windlab.io._columns._history import number_or_none
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*Data\b.*\bHora\b.*(VENTO, VELOCIDADE|Vel\. Vento \(m/s)"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    parsed = Parsed(read_table(source, start=r"^\W*Data\b.*\bHora\b"), zone=0, marks="instant")
    keys = ("Latitude", "Longitude", "Altitude")
    place = (source.search(rf'^\W*{key}[:; "]+([-\d.,]+)') for key in keys)
    parsed.latitude, parsed.longitude, parsed.elevation = (
        match and number_or_none(match[1]) for match in place
    )
    parsed.find_stamps(options, "dmy").triples = []
    parsed.keep(
        {
            r"VENTO,VELOCIDADE.*|Vel\.Vento.*": ("speed", "m/s"),
            r"VENTO,RAJADA.*|Raj\.Vento.*": ("speed_max", "m/s"),
            r"VENTO,DIRECAO.*|Dir\.Vento.*": ("direction", "deg"),  # the table labels it m/s
            r"TEMPERATURADOAR.*|Temp\.Ins\..*": ("temperature", "°C"),
            r"UMIDADERELATIVADOAR.*|Umi\.Ins\..*": ("humidity", "%"),
            r"PRESSAO.*NIVELDAESTACAO.*|Pressao(Ins\.|\().*": ("pressure", "hPa"),
        }
    )
    return parsed
