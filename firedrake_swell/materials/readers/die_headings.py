"""The names and units of the columns of capillary, swell and extension tests."""

APPARENT_RATE, FLOW_RATE, MASS_FLOW_RATE = "apparent_shear_rate", "flow_rate", "mass_flow_rate"
PISTON_SPEED, MEAN_SPEED, PRESSURE, LOAD = "piston_speed", "mean_speed", "pressure", "load"
DIAMETER, RADIUS, LENGTH, BARREL = "die_diameter", "die_radius", "die_length", "barrel_diameter"
OVER_DIAMETER, OVER_RADIUS = "length_over_diameter", "length_over_radius"
MELT_FLOW_RATE, MELT_VOLUME_RATE = "melt_flow_rate", "melt_volume_rate"
DENSITY, SOLID_DENSITY = "density", "solid_density"
EXTRUDATE, SWELL, DISTANCE = "extrudate_diameter", "swell", "distance"
TENSILE_VISCOSITY, TENSILE_STRESS = "extensional_viscosity", "extensional_stress"
EXTENSION_RATE, HENCKY_STRAIN = "extension_rate", "hencky_strain"

RATES = (APPARENT_RATE, FLOW_RATE, MASS_FLOW_RATE, PISTON_SPEED, MEAN_SPEED)
# These may be written once for many rows, or above their table.
DIE = (DIAMETER, RADIUS, LENGTH, OVER_DIAMETER, OVER_RADIUS)
SET_UP = (*DIE, BARREL, DISTANCE, DENSITY, SOLID_DENSITY)

_DIE, _ACROSS = "(die|capillary|nozzle|orifice|needle)", r"(diameter|diam?\.?|bore|d|ø)"
_FLOW = r"flow ?rate|flow|throughput|output|q|durchsatz|debit|caudal"
_STRETCHING = "(extension(al)?|elongation(al)?|tensile)"
NAMES = {
    DIAMETER: rf"{_DIE}( inner)? ({_ACROSS}|size)|nozzle|(inner )?diameter|diam?\.?|d ?[0c]?|ø"
    r"|(due?sen|kapillar)?durchmesser|diametre( de (la )?filiere| du capillaire)?|diametro",
    RADIUS: rf"({_DIE} )?radius|r",
    LENGTH: rf"({_DIE} )?(land )?length|{_DIE} l|land|l|(due?sen|kapillar)?lae?nge"
    r"|longueur( de (la )?filiere| du capillaire)?|longitud",
    OVER_DIAMETER: rf"({_DIE} )?(l ?[/:] ?d|l d|ld|length( over | to | ?/ ?)diameter)( ratio)?",
    OVER_RADIUS: rf"({_DIE} )?(l ?[/:] ?r|length( over | to | ?/ ?)radius)( ratio)?",
    FLOW_RATE: rf"((volumetric|volume|vol\.?) )?({_FLOW})|volumenstrom|debit volumique",
    MASS_FLOW_RATE: rf"(mass )?({_FLOW})|massen?(strom|durchsatz)|debit massique",
    MEAN_SPEED: r"(mean|average) (speed|velocity)",
    PISTON_SPEED: r"((piston|ram|plunger|crosshead|filament|(filament )?feed) ?)?(speed|velocity)"
    r"|(filament )?feed ?rate|vp|(kolben|stempel)geschwindigkeit|vitesse du piston",
    PRESSURE: r"((melt|total|barrel|measured|extrusion|die) )?pressure( drop| difference)?"
    r"|(δ|∆|d|delta ?)?p|p[0-9l]|(masse)?druck|pression|presion",
    BARREL: rf"(barrel|piston|reservoir|filament|plunger|syringe) {_ACROSS}|d ?[bp]"
    r"|(kolben|kanal|zylinder)durchmesser|diametre du (piston|fourreau)",
    LOAD: r"((piston|ram|plunger) )?(load|force)|kolbenkraft",
    MELT_FLOW_RATE: r"mf[ri]|melt (mass[- ])?flow (rate|index)|melt index",
    MELT_VOLUME_RATE: r"mv[ri]|melt volume([- ]flow)? rate",
    DENSITY: r"(melt )?density|rho|ρ|(schmelze)?dichte|masse volumique",
    SOLID_DENSITY: r"solid density|feststoffdichte",
    EXTRUDATE: r"((measured|cold|cooled|solid|hot|molten) )*(extrudate|strand|jet|swollen|extruded"
    rf"( filament| strand)?)( {_ACROSS})?|(measured|cold|cooled) diameter|d ?e(xt?)?"
    r"|diameter of (the )?(extrudate|strand)|strangdurchmesser|diametre (de l'extrudat|du jonc)",
    SWELL: r"((measured|cold|cooled|die|extrudate|diameter) )*swell(ing)?( ratio)?|b"
    r"|d ?e? ?/ ?d ?0?|strangaufweitung|gonflement",
    DISTANCE: r"((measuring|measurement|laser) )?distance( (from|below|to|after)( the)?"
    rf"( {_DIE})?( exit)?)?|measured at|(mess)?abstand|distancia",
    TENSILE_VISCOSITY: rf"(transient |uniaxial )*{_STRETCHING} viscosity|(eta|η) ?[eu] ?\+?"
    r"|tensile stress growth (coefficient|function)|dehnviskositae?t"
    r"|viscosite elongationnelle",
    TENSILE_STRESS: rf"(true )?{_STRETCHING} stress|(sigma|σ) ?e ?\+?|dehnspannung",
    EXTENSION_RATE: rf"({_STRETCHING}|hencky|stretch)( strain)? rate|e(ps(ilon)?)? ?dot|ε̇|dehnrate",
    HENCKY_STRAIN: rf"({_STRETCHING}|hencky) strain|hencky[- ]?dehnung",
}


def _over(sizes: dict[str, float], others: dict[str, float]) -> dict[str, float]:
    """Every quotient of two units. A heading such as flow_mm3_s has lost its stroke."""
    pairs = [(a, b, size / other) for a, size in sizes.items() for b, other in others.items()]
    return {name: size for a, b, size in pairs for name in (f"{a}/{b}", a + b, f"{a}{b}-1")}


_LENGTHS = {"mm": 1e-3, "m": 1.0, "cm": 1e-2, "μm": 1e-6, "um": 1e-6, "in": 0.0254, "inch": 0.0254}
_VOLUMES = {f"{name}3": size**3 for name, size in _LENGTHS.items()}
_VOLUMES |= {"cc": 1e-6, "ml": 1e-6, "l": 1e-3, "μl": 1e-9, "ul": 1e-9}
_MASSES = {"g": 1e-3, "kg": 1.0, "mg": 1e-6, "lb": 0.45359237}
_TIMES = {"s": 1.0, "min": 60.0, "h": 3600.0, "hr": 3600.0, "10min": 600.0}
_GRAVITY = 9.80665
# No die takes millipascals, so here the case of the m does not matter.
_PRESSURES = dict.fromkeys(("mpa", "MPa", "MPA", "Mpa", "n/mm2"), 1e6)
_PRESSURES |= {"pa": 1.0, "kpa": 1e3, "bar": 1e5, "mbar": 100.0, "psi": 6894.757293168}
_PRESSURES |= {"barg": 1e5, "psig": 6894.757293168, "kgf/cm2": 1e4 * _GRAVITY}
UNITS = {
    **dict.fromkeys((DIAMETER, RADIUS, LENGTH, BARREL, EXTRUDATE, DISTANCE), _LENGTHS),
    **dict.fromkeys((OVER_DIAMETER, OVER_RADIUS, HENCKY_STRAIN), {"1": 1.0}),
    **dict.fromkeys((FLOW_RATE, MELT_VOLUME_RATE), _over(_VOLUMES, _TIMES)),
    **dict.fromkeys((MASS_FLOW_RATE, MELT_FLOW_RATE), _over(_MASSES, _TIMES)),
    **dict.fromkeys((PISTON_SPEED, MEAN_SPEED), _over(_LENGTHS, _TIMES)),
    **dict.fromkeys((DENSITY, SOLID_DENSITY), _over(_MASSES, _VOLUMES)),
    PRESSURE: _PRESSURES,
    LOAD: {"n": 1.0, "kn": 1e3, "kg": _GRAVITY, "kgf": _GRAVITY, "lbf": 0.45359237 * _GRAVITY},
    SWELL: {"1": 1.0, "%": 0.01},
}
# No unit is assumed for these. They only serve as examples.
EXAMPLES = dict.fromkeys((DIAMETER, RADIUS, LENGTH, BARREL, EXTRUDATE, DISTANCE), "mm")
EXAMPLES |= dict.fromkeys((PISTON_SPEED, MEAN_SPEED), "mm/s")
EXAMPLES |= dict.fromkeys((DENSITY, SOLID_DENSITY), "kg/m^3")
EXAMPLES |= {FLOW_RATE: "mm^3/s", MASS_FLOW_RATE: "g/min", PRESSURE: "MPa", LOAD: "kg"}
USUAL = dict.fromkeys((OVER_DIAMETER, OVER_RADIUS, HENCKY_STRAIN, SWELL), "1") | EXAMPLES
USUAL |= {MELT_FLOW_RATE: "g/10 min", MELT_VOLUME_RATE: "cm^3/10 min"}
