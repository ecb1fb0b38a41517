"""Registries of chargers and logs of sessions in their publishers' layouts, with made-up figures."""

import json

ROADS = {
    "edges": [["West", "East", 75]],
    "nodes": {"West": {"lon": 2.0, "lat": 48.0}, "East": {"lon": 3.0, "lat": 48.0}},
}


def evse(*plugs, status="AVAILABLE"):
    return {"status": status, "connectors": list(plugs)}


def location(name, *evses, **others):
    evses = [{"uid": str(number), **evse} for number, evse in enumerate(evses)]
    return {"id": name, "name": name, "coordinates": {"latitude": "48.0", "longitude": "2.5"}, "evses": evses} | others


DC_150 = {"power_type": "DC", "max_electric_power": 150_000}
OCPI = [
    location("Aire", evse(DC_150, DC_150 | {"max_electric_power": 50_000}), evse(DC_150, status="UNKNOWN")),
    location(
        "Version 2.1", evse({"power_type": "DC", "voltage": 500, "amperage": 125}), evse(DC_150, status="REMOVED")
    ),
    location("Soon", evse(DC_150, status="PLANNED")),
    location("Fleet", evse(DC_150), publish=False),
    location("Kerb", evse({"power_type": "AC_3_PHASE", "max_voltage": 230, "max_amperage": 320})),
]
AFDC = """Fuel Type Code,Station Name,Status Code,EV Level2 EVSE Num,EV DC Fast Count,Latitude,Longitude,Access Code
ELEC,"Mall, north",E,2,4,47.1,-120.5,public
ELEC,Library,E,2,,47.2,-120.5,public
ELEC,Depot,E,,3,47.3,-120.5,private
ELEC,Soon,P,,6,47.4,-120.5,public
CNG,Gas,E,,,47.5,-120.5,public
"""
AFDC_UNITS = """Station Name,EV DC Fast Count,Latitude,Longitude,ID,EV CCS Power Output (kW),\
EV CHAdeMO Power Output (kW)
Mall,2,47.1,-120.5,7,350,
Mall,2,47.1,-120.5,7,150,50
Mall,2,47.1,-120.5,7,,
"""
AFDC_JSON = {
    "station_counts": {"total": 2},
    "fuel_stations": [
        {"id": 1, "station_name": "Old", "ev_dc_fast_num": 1, "latitude": 47.1, "longitude": -120.5},
        {
            "id": 2, "station_name": "New", "ev_dc_fast_num": 2, "latitude": 47.2, "longitude": -120.5,
            "ev_charging_units": [
                {"charging_level": "dc_fast", "port_count": 2, "connectors": {
                    "J1772COMBO": {"power_kw": 350, "port_count": 2}, "CHADEMO": {"power_kw": None, "port_count": 0}}},
                {"charging_level": "2", "port_count": 1, "connectors": {"J1772": {"power_kw": 7, "port_count": 1}}},
            ],
        },
    ],
}  # fmt: skip
BNETZA = """Ladesäulenregister;;;;;;;;;
Stand: 01.02.2026;;;;;;;;;
Allgemeine Informationen;;;;;;1. Ladepunkt;;2. Ladepunkt;
Betreiber;Ort;Status;Nennleistung Ladeeinrichtung [kW];Breitengrad;Längengrad;Steckertypen1;Nennleistung Stecker1;\
Steckertypen2;Nennleistung Stecker2
Werk;Süd;In Betrieb;93;48,1;9,5;AC Typ 2 Steckdose;43;"DC Fahrzeugkupplung Typ Combo 2 (CCS); DC CHAdeMO";"62,5; 50"
Werk;Nord;In Betrieb;150;48,2;9,5;DC Kupplung Combo;150;DC Kupplung Combo;150
Werk;Ost;In Betrieb;22;48,3;9,5;AC Typ 2 Steckdose;22;;
Werk;West;In Wartung;150;48,4;9,5;DC Kupplung Combo;150;;
"""
IRVE = """id_station_itinerance,nom_station,coordonneesXY,id_pdc_itinerance,puissance_nominale,prise_type_2,\
prise_type_combo_ccs,prise_type_chademo,condition_acces,date_maj
FRA1P1,Aire,"[2.5,48.0]",FRA1E1,50,false,true,true,Accès libre,2022-01-01
FRA1P1,Aire,"[2.5,48.0]",FRA1E1,150,false,true,true,Accès libre,2024-01-01
FRA1P1,Aire,"[2.5,48.0]",FRA1E2,150,false,TRUE,false,Accès libre,2024-01-01
FRA1P1,Aire,"[2.5,48.0]",FRA1E3,22,true,false,false,Accès libre,2024-01-01
Non concerné,Garage,"[2.6,48.0]",Non concerné,100,false,1,0,Accès libre,2024-01-01
Non concerné,Garage,"[2.6,48.0]",Non concerné,100,false,1,0,Accès libre,2024-01-01
FRA1P2,Dépôt,"[2.7,48.0]",FRA1E4,150,false,true,false,Accès réservé,2024-01-01
"""
UK = """chargeDeviceID,name,latitude,longitude,chargeDeviceStatus,connector1Type,connector1RatedOutputKW,\
connector1ChargeMethod,connector2Type,connector2RatedOutputKW,connector2ChargeMethod
a1,Alder Street,53.00,-1.50,In service,Type 2 Mennekes (IEC62196),7.0,Single Phase AC,,,
a3,Cedar Street,53.10,-1.50,In service,Type 2 Mennekes (IEC62196),22.0,Three Phase AC,,,
a4,Damson Services,53.15,-1.50,In service,JEVS G105 (CHAdeMO) DC,50.0,DC,CCS Type 2 Combo (IEC62196),50.0,DC
a5,Elm Services,53.20,-1.50,Out of service,CCS Type 2 Combo (IEC62196),50.0,DC,,,
"""


def poi(name, usage, *plugs):
    connections = [{"ConnectionTypeID": kind, "PowerKW": kw, "Quantity": count} for kind, kw, count in plugs]
    address = {"Title": name, "Latitude": 52.5, "Longitude": 13.4}
    return {"AddressInfo": address, "UsageTypeID": usage, "StatusTypeID": 50, "Connections": connections}


OPEN_CHARGE_MAP = [
    poi("Triple", 1, (2, 50, 1), (33, 50, 1), (33, 150, 2), (25, 22, 9)),
    poi("Uncounted", None, (33, 75, None)),
    poi("Unrated", 1, (33, 0, 0)),
    poi("Staff", 6, (33, 50, 1)),
]
OWN = """Name,Lat,Lon,Chargers,Power (kW),Status
Aire,48,2.5,2,350,open
Aire,48,2.5,1,50,open
Soon,48,2.6,4,150,planned
"""
GEOJSON = {
    "type": "FeatureCollection",
    "features": [
        {
            "type": "Feature",
            "properties": {"name": "Aire", "kw": 300},
            "geometry": {"type": "Point", "coordinates": [2.5, 48]},
        }
    ],
}
LOGS = {
    "plain": "arrival,energy\n2023-03-14 08:30,20.5\n2023-03-15 23:50,31\n",
    "dates apart, newest first": "_id,CP ID,Start Date,Start Time,End Date,End Time,Total kWh,Site\n"
    "1,7,2023-03-15T00:00:00,23:50,2023-03-16T00:00:00,00:20,31,Depot\n"
    "2,7,2023-03-14T00:00:00,08:30,2023-03-14T00:00:00,09:00,20.5,Depot\n",
    "American": "Station Name,Start Date,Start Time Zone,Total Duration (hh:mm:ss),Energy (kWh),GHG Savings (kg),Fee\n"
    "X,3/14/2023 8:30 AM,PDT,0:30:00,20.5,8,1\nX,3/15/2023 11:50 PM,PDT,0:30:00,31,9,2\n",
    "German": "Ladevorgänge März\n\nStandort;Beginn;Ende;Energiekosten;Lademenge (kWh)\n"
    "X;14.03.2023 08:30;14.03.2023 09:00;9,10;20,5\nX;15.03.2023 23:50;16.03.2023 00:20;12,00;31,0\n"
    "Summe;;;21,1;51,5\n",
    "meter readings": "transactionId,startTimestamp,stopTimestamp,meterStart,meterStop\n"
    "1,2023-03-14T09:30:00+01:00,2023-03-14T10:00:00+01:00,1000,21500\n"
    "2,2023-03-15T23:50:00.000Z,2023-03-16T00:20:00Z,21500,52500\n",
    "run together": "TransactionId,UTCTransactionStart,UTCTransactionStop,ConnectedTime,TotalEnergy,MaxPower\n"
    "1,14/03/2023 08:30,14/03/2023 09:00,0.5,20.5,50\n2,15/03/2023 23:50,16/03/2023 00:20,0.5,31,70\n",
    "one date": "Date,Plug in,Plug out,Energy\n14 Mar 2023,08:30,09:00,20.5 kWh\n15 Mar 2023,23:50,00:20,31 kWh\n",
    "Unix": "start,kwhTotal\n1678782600,20.5\n1678924200,31\n",
    "JSON": json.dumps(
        {
            "_items": [
                {"connectionTime": "Tue, 14 Mar 2023 08:30:00 GMT", "kWhDelivered": 20.5, "user": {"id": 1}},
                {"connectionTime": "Wed, 15 Mar 2023 23:50:00 GMT", "kWhDelivered": 31, "user": None},
            ]
        }
    ),
}
