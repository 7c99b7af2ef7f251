//! The machine and the job: load and validate. `docs/files.md` describes every key.

mod cam_tool;
pub mod dial;
mod evidence;
mod header;
pub mod inches;
mod job;
mod json;
pub mod length;
pub mod library;
mod lone_points;
mod machine;
mod material;
mod shorthand;
mod stock;
mod table;
mod terms;
mod tool;
mod tool_change;
mod tool_comment;
mod validate;
mod work_system;

pub use cam_tool::{CamTool, Shape, angle_in_name_deg};
pub use evidence::{Evidence, today};
pub use header::Header;
pub use job::{Aim, Job, OffsetBy, PartWall, Schedule, Switch, ToolNumber};
pub use json::{VERSION, decode, load, read_file};
pub use library::Library;
pub use machine::{ArcCentres, Axis, BUILT_IN_MACHINES, IntegerWords, Machine, Servo, Units};
pub use material::{Coefficients, Material, PowerLaw, YunLaw};
pub use stock::{Stock, StockBox, StockShape};
pub use table::{ComplianceTable, Component, Table};
pub use terms::{Grid, HeightMap, Input, Learned};
pub use tool::{Mode, Modes, StatedCut, Substrate, Tool, ToolKind, Wall};
pub use tool_change::ToolChange;
pub use validate::{FARTHEST_MM, Validate};
pub use work_system::WorkSystem;
