//! A result as a JSON object, from a persistent worker or for `prosrs tell`.

use super::{Found, json};

pub struct Reply {
    pub id: Option<u64>,
    /// The objective, or the reason that the sender gave for having none.
    pub result: Result<Found, String>,
    pub object: serde_json::Value,
}

impl Reply {
    pub const UNEXPLAINED: &str = "reported as failed";

    /// `None` unless `text` is an object with `objective`, `error` or `failed`.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let object = json::parse(text)?;
        let field = |key| object.get(key).map(json::text_of);
        let given = |key| {
            field(key).filter(|value| {
                !["null", "none", "false", "0", ""].contains(&value.to_lowercase().as_str())
            })
        };
        let result = match given("error")
            .or_else(|| given("failed").map(|_| Self::UNEXPLAINED.to_owned()))
        {
            Some(why) => Err(why),
            None => Ok(Found::new(&field("objective")?, text)),
        };
        let id = field("id").and_then(|id| id.strip_suffix(".0").unwrap_or(&id).parse().ok());
        Some(Self { id, result, object })
    }
}
