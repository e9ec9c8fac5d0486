//! The options of planning, and the path from a policy to a checked plan.

use std::sync::Arc;

use mbf::access::{self, Budget};
use mbf::{BigRational, BigUint, Formula};

use crate::fraction::{fraction, over_common_denominator, to_rational};
use crate::lp::{Backend, Microlp, Minilp};
use crate::objective::Terms;
use crate::proof::{self, Rejection};
use crate::solve::{self, Settings, Solution, Style};
use crate::{Error, Method, Objective, Plan, construct, measure};

/// Makes plans. One policy with the same options always gives the same plan.
///
/// ```
/// use mbf::BigRational;
/// use plan::Planner;
///
/// let policy = "3 of (aws, gcp, azure, nas)".parse()?;
/// let plan = Planner::new()
///     .cost("azure", BigRational::from_integer(5.into()))
///     .max_share("nas", BigRational::new(1.into(), 4.into()))
///     .plan(&policy)?;
///
/// assert_eq!(plan.layout().to_string(), "4 of (aws: 3, gcp: 3, nas)");
/// assert!(plan.is_optimal());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Planner {
    method: Method,
    max_symbols: Option<usize>,
    objective: Objective,
    backend: Arc<dyn Backend>,
    steps: u64,
}

impl Default for Planner {
    fn default() -> Self {
        Self::new()
    }
}

impl Planner {
    /// The default limit on the symbols at a gate that has no more children than this.
    pub const DEFAULT_SYMBOLS: usize = 4096;

    /// The most symbols that can be coded at a gate, whatever its threshold.
    pub const MAX_SYMBOLS: usize = 49_152;

    /// The default budget. It is below [`Budget::default`], so that anyone can check a plan with that.
    pub const DEFAULT_STEPS: u64 = 200_000_000;

    /// [`Method::Auto`] for the least storage, with no caps.
    pub fn new() -> Self {
        Self {
            method: Method::Auto,
            max_symbols: None,
            objective: Objective::new(),
            backend: match cfg!(panic = "unwind") {
                true => Arc::new(Minilp),
                false => Arc::new(Microlp),
            },
            steps: Self::DEFAULT_STEPS,
        }
    }

    /// Chooses the method.
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Bounds the symbols at each gate. Gates that only copy or split have no bound.
    ///
    /// `auto` and `lp` round to keep within it, and by default keep within
    /// [`DEFAULT_SYMBOLS`](Self::DEFAULT_SYMBOLS), or a gate's number of children if that is more.
    /// The other methods never round: they have no default limit, and fail past one that is set.
    pub fn max_symbols(mut self, symbols: usize) -> Self {
        self.max_symbols = Some(symbols);
        self
    }

    /// Sets the price of storing a byte at `node`, so that cost is minimised. The default is 1.
    pub fn cost(mut self, node: impl Into<String>, price: BigRational) -> Self {
        self.objective = self.objective.cost(node, price);
        self
    }

    /// Lets `node` hold at most this fraction of the data's size.
    pub fn max_share(mut self, node: impl Into<String>, share: BigRational) -> Self {
        self.objective = self.objective.max_share(node, share);
        self
    }

    /// Chooses the solver that proposes answers to linear programs.
    pub fn backend(mut self, backend: impl Backend + 'static) -> Self {
        self.backend = Arc::new(backend);
        self
    }

    /// Bounds the search. When it runs out, the result is the best valid plan so far.
    pub fn budget(mut self, budget: &Budget) -> Self {
        self.steps = budget.remaining();
        self
    }

    /// Plans for `policy`, and has the checker verify the result.
    ///
    /// # Errors
    ///
    /// The method does not apply, the limit on symbols or the caps cannot be met, or a price or a
    /// cap is negative or for no node of the policy.
    pub fn plan(&self, policy: &Formula) -> Result<Plan, Error> {
        if let Some(limit) = self.max_symbols.filter(|&limit| limit > Self::MAX_SYMBOLS) {
            return Err(Error::LimitTooHigh(limit));
        }
        let terms = self.objective.resolve(policy)?;
        ensure_caps_suffice(policy, &terms, self.steps)?;
        let layout = match self.method {
            Method::Auto => return self.search(policy, &terms, Style::Layered),
            Method::Lp => return self.search(policy, &terms, Style::Flat),
            Method::Basic => construct::basic(policy)?,
            Method::Kronecker => policy.clone(),
            Method::Uniform => construct::flatten(policy)?,
            Method::Fa => construct::flatten(&solve::fa(policy, &terms, self.method)?)?,
            Method::FaLayered => solve::fa(policy, &terms, self.method)?,
        };
        let (method, symbols) = (self.method, measure::widest_gate(&layout));
        if let Some(limit) = self
            .max_symbols
            .filter(|&limit| symbols > BigUint::from(limit))
        {
            return Err(Error::GateTooWide {
                method,
                symbols,
                limit,
            });
        }
        let best = solve::solve(policy, &terms, &self.settings(Style::Layered, None))?;
        match self.verify(policy, (method, layout), best) {
            Err(Rejection::OverCap(node)) => Err(Error::CapExceeded { method, node }),
            result => Ok(result?),
        }
    }

    /// The flat counterpart of a layered plan, if it is as cheap and within the limit on symbols.
    ///
    /// A flat layout is plain Reed-Solomon: it survives more patterns of loss than the policy asks
    /// for. The layered one can decode faster, and `mec::repair` rebuilds a node from its own group.
    #[must_use]
    pub fn flat_alternative(&self, plan: &Plan) -> Option<Plan> {
        let default = Self::DEFAULT_SYMBOLS.max(plan.layout().nodes().len());
        let limit = self.max_symbols.unwrap_or(default).min(Self::MAX_SYMBOLS);
        if plan.layout().gates().len() < 2 || *plan.m() > BigUint::from(limit) {
            return None;
        }
        let mut planner = self.clone().max_symbols(limit);
        planner.steps /= 10;
        [Method::Fa, Method::Lp].into_iter().find_map(|method| {
            let flat = planner.clone().method(method).plan(plan.policy()).ok();
            flat.filter(|flat| flat.cost() == plan.cost())
        })
    }

    fn search(&self, policy: &Formula, terms: &Terms, style: Style) -> Result<Plan, Error> {
        let solution = solve::solve(policy, terms, &self.settings(style, self.max_symbols))?;
        if let Some(needed) = solution.draft.needs {
            let enough = self.enough_symbols(policy, terms, style, needed);
            if enough.is_none() && self.objective.has_caps() {
                let uncapped = Objective::new().resolve(policy)?;
                if self
                    .enough_symbols(policy, &uncapped, style, Self::MAX_SYMBOLS)
                    .is_some()
                {
                    return Err(Error::CapsTooTight);
                }
            }
            return Err(Error::TooFewSymbols { enough });
        }
        let layout = (solution.method, solution.draft.to_formula(policy)?);
        match self.verify(policy, layout, solution) {
            // One gate for each module is the easier layout to verify.
            Err(Rejection::Undecided) if style == Style::Layered => {
                self.search(policy, terms, Style::Modular)
            }
            result => Ok(result?),
        }
    }

    /// A larger limit can bring in gates that need more still, so try each before suggesting it.
    fn enough_symbols(
        &self,
        policy: &Formula,
        terms: &Terms,
        style: Style,
        mut limit: usize,
    ) -> Option<usize> {
        while limit <= Self::MAX_SYMBOLS {
            let solution = solve::solve(policy, terms, &self.settings(style, Some(limit))).ok()?;
            match solution.draft.needs {
                Some(needed) => limit = needed.max(limit + 1),
                None => return Some(limit),
            }
        }
        None
    }

    fn verify(
        &self,
        policy: &Formula,
        layout: (Method, Formula),
        Solution { certificate, .. }: Solution,
    ) -> Result<Plan, Rejection> {
        let budget = &mut Budget::new(
            (self.steps / 2)
                .saturating_mul(3)
                .max(Budget::DEFAULT_STEPS),
        );
        let cost = proof::check_within(policy, &self.objective, &layout.1, &certificate, budget)?;
        Ok(Plan::new(
            policy,
            &self.objective,
            layout,
            certificate,
            cost,
            self.max_symbols,
        ))
    }

    fn settings(&self, style: Style, max_symbols: Option<usize>) -> Settings<'_> {
        Settings {
            style,
            max_symbols,
            backend: &*self.backend,
            steps: self.steps,
        }
    }
}

/// Caps can be met exactly when every access set, filled to its caps, holds the whole data.
fn ensure_caps_suffice(policy: &Formula, terms: &Terms, steps: u64) -> Result<(), Error> {
    if terms.caps.is_empty() {
        return Ok(());
    }
    let caps = (0..policy.nodes().len()).map(|node| terms.cap(node));
    let (caps, whole) = over_common_denominator(caps);
    let poorest = access::lightest(
        policy,
        |node| caps[node].clone(),
        &mut Budget::new(steps / 4),
    );
    if *poorest.weight() >= whole {
        return Ok(());
    }
    Err(Error::CapsTooLow {
        set: policy.names_of(poorest.set()).map(str::to_owned).collect(),
        holds: Box::new(to_rational(fraction(poorest.weight().clone(), whole))),
    })
}
