//! `kafkavm coerce`: the coercion of each cast in a chain, and their composition.

use std::collections::HashMap;

use clap::Args;
use kafkavm_bytecode::{Source, TypeId};
use kafkavm_lang::lambda::Chain;
use kafkavm_runtime::coercion::{Coercion, CoercionId, Composer, Label, Last, Middle};
use kafkavm_runtime::{CastPolicy, Enforcement};
use kafkavm_vm::{Checking, Error, Options, Side};

use crate::output;

#[derive(Args)]
pub struct Coerce {
    /// Types with `=>` between them: "(Int -> Int) => Dyn", or "(int)->int => any"
    casts: String,
    /// Blame upcasts and downcasts, only downcasts, or nothing
    #[arg(long, value_name = "NAME", default_value = "ud", value_parser = ["ud", "d", "off"])]
    blame: String,
    /// Leave a failure under an arrow for the call, or fail at once
    #[arg(long, value_name = "NAME", default_value = "lazy", value_parser = ["lazy", "eager"])]
    checking: String,
}

impl Coerce {
    pub fn execute(self) -> Result<(), Error> {
        let mut options = Options::default();
        options.set("blame", &self.blame)?;
        options.set("checking", &self.checking)?;
        let blame = options.settings.blame.unwrap_or_default();
        let eager = options.checking == Checking::Eager;
        let source = Source { name: "casts".to_owned(), text: self.casts };
        let chain = Chain::parse(&source.text).map_err(|diagnostic| Error::new(diagnostic, &[source]))?;

        let enforcement = if eager { Enforcement::EagerCoercions } else { Enforcement::LazyCoercions };
        let mut composer = Composer::new(chain.types.clone(), CastPolicy::new(enforcement, blame));
        let mut composed = CoercionId::IDENTITY;
        for (site, pair) in chain.stops.windows(2).enumerate() {
            let label = if self.blame == "off" { Label::NONE } else { Label::new(site.into()) };
            let cast = composer.coercion(pair[0], pair[1], label);
            composed = composer.compose(composed, cast);
            let [source, target] = [pair[0], pair[1]].map(|ty| chain.show(&chain.types, ty));
            output::print(format_args!(
                "l{site}: {source} => {target}\n{}",
                Printer::lines(&composer, &chain, cast)
            ))?;
        }
        output::print(format_args!("composed:\n{}", Printer::lines(&composer, &chain, composed)))?;
        let Last::Fail(label) = composer.get(composed).last else { return Ok(()) };
        match label.site() {
            Some(site) => output::print(format_args!("fails, blaming l{} ({})\n", site.0, label.side.name())),
            None => output::print("fails\n"),
        }
    }
}

struct Printer<'c> {
    composer: &'c Composer,
    chain: &'c Chain,
    uses: HashMap<CoercionId, usize>,
    /// The coercions that are written once, under a name: cycles, and large parts that recur.
    named: Vec<CoercionId>,
    names: HashMap<CoercionId, usize>,
}

impl Printer<'_> {
    /// How deeply one line nests. A cycle can be far longer than any type is deep.
    const DEEPEST: usize = 20;

    fn lines(composer: &Composer, chain: &Chain, root: CoercionId) -> String {
        let mut printer =
            Printer { composer, chain, uses: HashMap::new(), named: Vec::new(), names: HashMap::new() };
        let mut pending = vec![root];
        while let Some(id) = pending.pop() {
            if *printer.uses.entry(id).and_modify(|uses| *uses += 1).or_insert(1) == 1 {
                pending.extend(composer.get(id).children());
            }
        }
        let mut text = format!("    {}\n", printer.mention(root, 0));
        let mut defined = 0;
        while let Some(&id) = printer.named.get(defined) {
            defined += 1;
            text += &format!("    where c{defined} = {}\n", printer.steps(id, 0).join(" ; "));
        }
        text
    }

    fn is_taller(&self, id: CoercionId, height: usize) -> bool {
        self.composer.get(id).children().any(|part| height == 0 || self.is_taller(part, height - 1))
    }

    fn mention(&mut self, id: CoercionId, depth: usize) -> String {
        if (self.uses[&id] > 1 || depth >= Self::DEEPEST) && self.is_taller(id, 1) {
            let number = self.names.entry(id).or_insert_with(|| {
                self.named.push(id);
                self.named.len()
            });
            return format!("c{number}");
        }
        match &self.steps(id, depth)[..] {
            [] => "id".to_owned(),
            steps @ [_, _, ..] if depth > 0 => format!("{{{}}}", steps.join(" ; ")),
            steps => steps.join(" ; "),
        }
    }

    fn steps(&mut self, id: CoercionId, depth: usize) -> Vec<String> {
        let coercion = self.composer.get(id);
        let Coercion { first, middle, last } = &*coercion;
        let mut steps =
            Vec::from_iter(first.map(|first| format!("{}?{}", self.ty(first.ty), label(first.label))));
        let mut parts: Vec<_> = coercion.children().map(|part| self.mention(part, depth + 1)).collect();
        match *middle {
            Middle::Arrow { target, .. } if self.composer.types().signature(target).is_some() => {
                parts.insert(parts.len() - 1, "->".to_owned());
                steps.push(format!("({})", parts.join(" ")));
            }
            Middle::Arrow { .. } => steps.push(format!("(store {}, load {})", parts[0], parts[1])),
            Middle::Tuple { .. } => steps.push(format!("(tuple {})", parts.join(", "))),
            Middle::Identity | Middle::Layers(_) => {}
        }
        match *last {
            Last::Identity => {}
            Last::Inject(ty) => steps.push(format!("{}!", self.ty(ty))),
            Last::Fail(blamed) => steps.push(format!("Fail {}", label(blamed)).trim_end().to_owned()),
        }
        steps
    }

    /// A type that `?` or `!` can follow.
    fn ty(&self, ty: TypeId) -> String {
        let text = self.chain.show(self.composer.types(), ty);
        if text.contains(")->") && text.starts_with('(') { format!("({text})") } else { text }
    }
}

fn label(label: Label) -> String {
    let prime = if label.side == Side::Context { "'" } else { "" };
    label.site().map_or(String::new(), |site| format!("l{}{prime}", site.0))
}
