import pytest

from orekrige.core.runtime.log import Log, OreKrigeError
from orekrige.core.tables import roles
from orekrige.core.tables.columns import Columns
from orekrige.core.tables.table import Table

COLLAR = (roles.HOLE, roles.X, roles.Y, roles.Z, roles.AZIMUTH, roles.DIP)
INTERVAL = (roles.HOLE, roles.FROM, roles.TO)
SURVEY = (roles.HOLE, roles.DEPTH, roles.AZIMUTH, roles.DIP)


def found(names, wanted, cells=None, **chosen):
    """The column for each role, and the warnings. Every column has different numbers unless `cells` gives others."""
    columns = {name: [str(index)] for index, name in enumerate(names.split(","))}
    log = Log()
    finder = Columns(Table("t", {**columns, **(cells or {})}), chosen, log)
    return [finder.find(role.meaning, role) for role in wanted], " ".join(log.warnings)


@pytest.mark.parametrize(
    ("wanted", "names"),
    [
        (COLLAR, "HoleID,MGA94_51_Easting,MGA94_51_Northing,Z_elevation,Azimuth_true,Collar_Dip"),
        (COLLAR, "BHID,XCOLLAR,YCOLLAR,ZCOLLAR,Collar_Azi,DIP"),
        (COLLAR, "holeNumber,collarEastingM,collarNorthingM,collarElevationM,azimuthDeg,dipDeg"),
        (COLLAR, "Drill Hole ID,Easting (NAD83 Z17N),Northing (NAD83 Z17N),Elev. (m a.s.l.),Az (True North),Dip (°)"),
        (COLLAR, "DDH,UTM17N_E,UTM17N_N,RL_AHD,Azi_MGA94,Inclination"),
        (COLLAR, "Hole_ID,AMG_E,AMG_N,mRL,AZI,DIP"),
        (COLLAR, "DHid,UTMe,UTMn,ElevFt,UTMAzimuth,Dip_Angle"),
        (COLLAR, "HOLE-ID,LOCATIONX,LOCATIONY,LOCATIONZ,AZIMUTHGRID,COLLARDIP"),
        (COLLAR, "Hole,NAT_East,NAT_North,NAT_RL,NAT_Azimuth,Dip"),
        (COLLAR, "Hole,MGA94Z51EAST,MGA94Z51NORTH,Best_RL,Azimuth_GridNorth,Planned Dip"),
        (COLLAR, "Hole,X_Lambert93,Y_Lambert93,Z_Lambert93,Azimuth_Devico,Dip_Devico"),
        (COLLAR, "Hole,KALGEASTING,KALGNORTHING,KALGELEVATION,Bearing,Plunge"),
        (COLLAR, "Hole,x_epsg_28351,y_epsg_28351,z_m,az_deg,incl_deg"),
        (COLLAR, "Sondaje,Este_PSAD56,Norte_PSAD56,Elevación,Azimut,Inclinación"),
        (COLLAR, "Hole #,mE,mN,Collar Height,Dip_Direction,Dip"),
        (COLLAR, "BH_Ref,Easting UTM Zone 33 North,Northing UTM Zone 33 North,Zm,Azimuth from north,Dip"),
        (COLLAR, "Hole,Easting_Datum_GDA94,Northing_Datum_GDA94,RL,Azi,Dip (deg from horizontal)"),
        (INTERVAL, "hole_ID,depth_from,depth_to"),
        (INTERVAL, "HOLEID,SAMPFROM,SAMPTO"),
        (INTERVAL, "Hole,mFrom,mTo"),
        (INTERVAL, "Hole,MFROM,MTO"),
        (INTERVAL, "Hole,FromDepthFt,ToDepthFt"),
        (INTERVAL, "Hole,Interval From (metres),Interval To (metres)"),
        (INTERVAL, "Hole,Top_Depth_m,Bottom_Depth_m"),
        (INTERVAL, "Hole,Assay_Start,Assay_End"),
        (INTERVAL, "Furo,De,Até"),
        (SURVEY, "BHID,AT,AZ,DIP"),
        (SURVEY, "Hole_Name,Survey_Depth_m,Azimuth_Gyro,Dip_Gyro"),
        (SURVEY, "Hole,DownholeDistance,TrueAz,Inc"),
        ((roles.LONGITUDE, roles.LATITUDE), "Long_GDA94,Lat_GDA94"),
        ((roles.LONGITUDE, roles.LATITUDE), "decimalLongitude,decimalLatitude"),
    ],
)
def test_roles_are_found_among_other_columns_with_no_question(wanted, names):
    others = (
        "Hole_Type,Hole_Size,Max_Depth,Easting_Accuracy,RL_Method,Elevation datum,X_Toe,Y_Toe,UTM_Z51,Start_Date,"
        "End_Date,Date_From,Date_To,Y_ppm,Y (ppm),Y2O3,N_pct,Mn,MN,Zn,Te,Sample_N,Au_top_cut,XINC,YINC,Mag_Inclination,"
        "Parent_Hole_ID,RL_Source,Dip from vertical"
    )
    assert found(f"{others},{names}", wanted) == (names.split(","), "")
    assert found(others, wanted) == ([None] * len(wanted), "")


@pytest.mark.parametrize(
    ("names", "role", "message"),
    [
        ("Local_East,Local_North,MGA_East,MGA_North", roles.X, "'Local_East' or 'MGA_East'"),
        ("X,Y,Easting,Northing", roles.X, "'X' or 'Easting'"),
        ("East_Kalg,North_Kalg,East_MGA,North_MGA", roles.X, "'East_Kalg' or 'East_MGA'"),
        ("Azimuth_mag,Azimuth_true", roles.AZIMUTH, "'Azimuth_mag' or 'Azimuth_true'"),
        ("From_ft,To_ft,From_m,To_m", roles.FROM, "'From_ft' or 'From_m'"),
    ],
)
def test_two_columns_that_fit_equally_are_asked_about(names, role, message):
    with pytest.raises(OreKrigeError, match=message):
        found(names, [role])


def test_one_answer_settles_the_partners_too():
    grids = "Local_East,Local_North,Local_RL,MGA_East,MGA_North,MGA_RL"
    assert found(grids, COLLAR[1:4], easting="mga_east")[0] == ["MGA_East", "MGA_North", "MGA_RL"]
    assert found("X,Y,Easting,Northing", COLLAR[1:3], easting="Easting") == (["Easting", "Northing"], "")
    assert found("From_ft,To_ft,From_m,To_m", INTERVAL[1:], **{roles.FROM.meaning: "From_m"})[0] == ["From_m", "To_m"]


@pytest.mark.parametrize("cells", [[""], ["GPS"], ["1.0"]])
def test_a_column_that_is_empty_or_text_or_a_copy_is_no_rival(cells):
    assert found("Local_RL,AHD_RL", [roles.Z], {"Local_RL": cells})[1] == ""


@pytest.mark.parametrize(
    ("names", "role", "best", "warning"),
    [
        ("Easting,X,Y", roles.X, "X", "could be 'Easting'"),
        ("Azimuth_mag,Azimuth", roles.AZIMUTH, "Azimuth", "could be 'Azimuth_mag'"),
        ("Alt,Collar_RL", roles.Z, "Collar_RL", "could be 'Alt'"),
        ("Peak_HoleID", roles.HOLE, "Peak_HoleID", "could be another column"),
        ("Casing_Elev", roles.Z, "Casing_Elev", "could be another column"),
    ],
)
def test_a_weaker_rival_or_an_unknown_word_is_warned_of(names, role, best, warning):
    columns, warnings = found(names, [role])
    assert columns == [best]
    assert warning in warnings


def test_grades_are_not_taken_for_bookkeeping():
    grades = ["Y", "Y (ppm)", "Y_ppm", "N", "Mn", "Te", "Zn", "Au_Best", "Au_top_cut", "Cu_Total", "Au1", "SG", "TREO"]
    others = ["Mid_X", "Easting_MGA94", "Depth", "Length (m)", "Interval_m", "SampleID", "Lith_Code"]
    assert [name for name in grades + others if roles.is_bookkeeping(name)] == others
