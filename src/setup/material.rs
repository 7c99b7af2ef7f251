//! The work material, as one of three force laws.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::validate::{Checked, Validate, inside, require, within};

/// The linear law: force = (cutting coefficient x chip thickness + edge coefficient) x edge length,
/// tangential, radial and axial. Cutting coefficients are N/mm2, edge coefficients N/mm.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Coefficients {
    pub cutting: [f64; 3],
    pub edge: [f64; 3],
}

/// Either the six linear coefficients, or one of the other laws.
#[derive(Debug, Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Material {
    /// Set on a built-in material, whose figures are published ones and not the user's.
    #[serde(skip_deserializing)]
    #[schemars(skip)]
    pub built_in: Option<&'static str>,
    pub ktc: Option<f64>,
    pub krc: Option<f64>,
    pub kac: f64,
    pub kte: f64,
    pub kre: f64,
    pub kae: f64,
    pub power: Option<PowerLaw>,
    pub yun: Option<YunLaw>,
}

/// Cheng and Chin (2003), equations 17 to 21. Kienzle's kc1.1 is `kt`, and his mc is `p`.
#[derive(Debug, Clone, Copy, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PowerLaw {
    /// N/mm2 at a mean chip of 1 mm.
    pub kt: f64,
    pub p: f64,
    /// Radial over tangential force, at a mean chip of 1 mm.
    pub kr: f64,
    #[serde(default)]
    pub q: f64,
    /// Axial over tangential force.
    #[serde(default)]
    pub ka: f64,
}

/// Yun and Cho's model, as in Raksiri and Parnichkun (2004), equations 4 to 6.
#[derive(Debug, Clone, Copy, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct YunLaw {
    /// Pressure normal to the rake face, N/mm2.
    pub kn: f64,
    /// Friction over normal force.
    pub kf: f64,
    pub chip_flow_deg: f64,
}

/// Ktc, Krc, Kac, Kte, Kre and Kae. `docs/cutting.md` gives the source of each row.
const LINEAR: [(&str, [f64; 6]); 3] = [
    ("al7075", [767.01, 168.8, 222.0, 27.7, 26.6, 0.7]),
    ("al6082", [631.0, 99.0, 273.0, 13.0, 10.0, 2.8]),
    ("titanium", [1619.0, 352.0, 511.0, 24.0, 43.0, 0.0]),
];

/// Kienzle's kc1.1 and mc. `docs/cutting.md` gives the source of each row.
const KIENZLE: [(&str, [f64; 2]); 8] = [
    ("aluminium-soft", [470.0, 0.27]),
    ("brass", [524.0, 0.35]),
    ("mild-steel", [1800.0, 0.20]),
    ("alloy-steel", [2200.0, 0.24]),
    ("stainless", [2000.0, 0.20]),
    ("cast-iron", [1050.0, 0.23]),
    ("mdf", [22.5, 0.5]),
    ("hardwood", [33.0, 0.5]),
];

/// Kienzle's tables have no radial force. This is Schmitz and Ziegert's first approximation.
const RADIAL_RATIO: f64 = 0.3;

impl Material {
    pub fn names() -> impl Iterator<Item = &'static str> {
        LINEAR.iter().map(|row| row.0).chain(KIENZLE.iter().map(|row| row.0))
    }

    pub fn built_in(name: &str) -> Option<Self> {
        let named = |row: &str| row.eq_ignore_ascii_case(name.trim());
        if let Some(&(name, [ktc, krc, kac, kte, kre, kae])) = LINEAR.iter().find(|row| named(row.0)) {
            let (built_in, ktc, krc) = (Some(name), Some(ktc), Some(krc));
            return Some(Self { built_in, ktc, krc, kac, kte, kre, kae, ..Self::default() });
        }
        let &(name, [kt, p]) = KIENZLE.iter().find(|row| named(row.0))?;
        let power = Some(PowerLaw { kt, p, kr: RADIAL_RATIO, q: 0.0, ka: 0.0 });
        Some(Self { built_in: Some(name), power, ..Self::default() })
    }

    /// The linear law. It is all zeros in a material that follows another.
    pub fn linear(&self) -> Coefficients {
        Coefficients {
            cutting: [self.ktc.unwrap_or(0.0), self.krc.unwrap_or(0.0), self.kac],
            edge: [self.kte, self.kre, self.kae],
        }
    }
}

impl Validate for Material {
    fn validate(&self) -> Checked {
        let linear = self.linear() != Coefficients::default();
        let laws = [linear, self.power.is_some(), self.yun.is_some()];
        let complete = !linear || (self.ktc.is_some() && self.krc.is_some());
        require(
            laws.iter().filter(|given| **given).count() == 1 && complete,
            "ktc",
            "a material needs exactly one force law",
            "give \"ktc\" and \"krc\" with any other coefficients, or \"power\", or \"yun\"",
        )?;
        within("ktc", self.ktc, 0.1..=20_000.0)?;
        within("krc", self.krc, -20_000.0..=20_000.0)?;
        within("kac", [self.kac], -20_000.0..=20_000.0)?;
        for (key, value) in [("kte", self.kte), ("kre", self.kre), ("kae", self.kae)] {
            within(key, [value], -1000.0..=1000.0)?;
        }
        inside("power", &self.power)?;
        inside("yun", &self.yun)
    }
}

impl Validate for PowerLaw {
    fn validate(&self) -> Checked {
        within("kt", [self.kt], 0.1..=20_000.0)?;
        within("p", [self.p], 0.0..=0.9)?;
        within("kr", [self.kr], -5.0..=5.0)?;
        within("q", [self.q], -0.9..=0.9)?;
        within("ka", [self.ka], -5.0..=5.0)
    }
}

impl Validate for YunLaw {
    fn validate(&self) -> Checked {
        within("kn", [self.kn], 0.1..=20_000.0)?;
        within("kf", [self.kf], 0.0..=5.0)?;
        within("chip_flow_deg", [self.chip_flow_deg], -80.0..=80.0)
    }
}
