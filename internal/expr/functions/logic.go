package functions

import (
	"slices"

	"streamd/internal/expr/kernel"
	"streamd/internal/vector"
)

func logicOperators() []Function {
	return []Function{
		comparison("=", "Equal. NaN equals itself. Text is read as the type of the other side.", "2 = 2.0").also("=="),
		comparison("<>", "Not equal.", "'a' <> 'A'").also("!="),
		comparison("<", "Less. Text compares by its bytes, and NaN is above every number.", "'Z' < 'a'"),
		comparison("<=", "Less or equal.", "2 <= 2"),
		comparison(">", "Greater. Intervals compare with a month as 30 days.", "INTERVAL '1 month' > INTERVAL '29 days'"),
		comparison(">=", "Greater or equal.", "DATE '2024-01-01' >= '2024-01-02'"),
		operator("is_distinct_from", "a IS DISTINCT FROM b", "Not equal, with NULL as an ordinary value.",
			"1 IS DISTINCT FROM NULL", distinction(false)),
		operator("is_not_distinct_from", "a IS NOT DISTINCT FROM b", "Equal, with NULL as an ordinary value.",
			"NULL IS NOT DISTINCT FROM NULL", distinction(true)),
		operator("in", "a IN (b, ...)", "Equal to one of a list. NULL if not, and the list holds a NULL.", "2 IN (1, 2, 3)",
			built(types{Any, Any}, boolean, inKernel).variadic().takingNull().binding(unify(true))),
		operator("is_null", "a IS NULL", "Whether a is NULL.", "NULL IS NULL",
			stateless(types{Any}, boolean, kernel.IsNull.Kernel).takingNull()),
		operator("is_not_null", "a IS NOT NULL", "Whether a has a value.", "0 IS NOT NULL",
			stateless(types{Any}, boolean, kernel.IsNotNull.Kernel).takingNull()),
		operator("and", "a AND b", "False if either is false. b raises no error where a is false.", "NULL AND false",
			connective(kernel.IsFalse)),
		operator("or", "a OR b", "True if either is true. b raises no error where a is true.", "NULL OR true",
			connective(kernel.IsTrue)),
		operator("not", "NOT a", "The opposite.", "NOT true", stateless(types{Any}, boolean, kernel.Not).binding(bindConditions)),
	}
}

func comparison(name, summary, example string) Function {
	how := kernel.Comparisons[name]
	return operator(name, "a "+name+" b", summary, example, built(types{Any, Any}, boolean, func(c Call) kernel.Func {
		return kernel.Compare(how, c.Args[0].Type, c.fixed(1))
	}).binding(func(c *Call) error {
		// Ordering a column of text against another type is most likely a mistake.
		if _, err := Common(c.Args); err != nil && how.Less {
			return err
		}
		return unify(true)(c)
	}))
}

func distinction(negate bool) Overload {
	return built(types{Any, Any}, boolean, func(c Call) kernel.Func {
		return kernel.Distinct(c.Args[0].Type, negate)
	}).takingNull().binding(unify(true))
}

func inKernel(c Call) kernel.Func {
	list := make([]*vector.Value, len(c.Args)-1)
	for i := range list {
		list[i] = c.fixed(i + 1)
	}
	return kernel.In(c.Args[0].Type, list)
}

func connective(decides kernel.Test) Overload {
	return built(types{Any}, boolean, func(Call) kernel.Func {
		return kernel.Connective(decides)
	}).variadic().takingNull().binding(bindConditions)
}

func bindConditions(c *Call) error {
	for i := range c.Args {
		if err := bindCondition(c, i); err != nil {
			return err
		}
	}
	return nil
}

func bindCondition(c *Call, i int) error {
	if !kernel.Castable(c.Args[i].Type, boolean) {
		return usagef("compare it with something", "a condition must be BOOLEAN, not %s", c.Args[i].Type)
	}
	c.Params[i] = boolean
	return nil
}

func conditionals() []Function {
	choice := built(types{Any, Any, Any}, Any, func(Call) kernel.Func { return kernel.Case() }).takingNull().binding(bindCase)
	coalesce := built(types{Any}, Any, func(Call) kernel.Func { return kernel.Coalesce() })
	return []Function{
		operator("case", "CASE WHEN c THEN a ... ELSE b END", "The result of the first true condition. A branch raises errors only for its own rows.",
			"CASE WHEN 1 > 2 THEN 1 // 0 ELSE 7 END", choice.variadic()),
		function("if(c, a, b)", "a if c is true, or else b.", "if(1 < 2, 'yes', 'no')", choice),
		function("coalesce(a, ...)", "The first argument that is not NULL.", "coalesce(NULL, 2, 3)",
			coalesce.variadic().takingNull().binding(unify(false))).also("ifnull"),
		function("nullif(a, b)", "NULL if a equals b, or else a.", "nullif(0, 0)", nullIf()),
		function("greatest(a, ...)", "The greatest argument, passing over NULLs.", "greatest(1, NULL, 3)", extreme(true)),
		function("least(a, ...)", "The least argument, passing over NULLs.", "least('b', 'a')", extreme(false)),
	}
}

func bindCase(c *Call) error {
	c.Name = "case"
	last := len(c.Args) - 1
	if last%2 != 0 {
		return usagef("", "CASE needs a result for each condition, and one for ELSE")
	}
	var results []Arg
	for i := 1; i < last; i += 2 {
		results = append(results, c.Args[i])
	}
	t, err := Common(append(results, c.Args[last]))
	c.Result, c.Params = t, slices.Repeat(types{t}, len(c.Args))
	for i := 0; i < last && err == nil; i += 2 {
		err = bindCondition(c, i)
	}
	return err
}

func nullIf() Overload {
	return built(types{Any, Any}, Any, func(c Call) kernel.Func {
		return kernel.NullIf(c.Args[0].Type, c.Args[1].Type)
	}).takingNull().binding(func(c *Call) (err error) {
		c.Result = c.Args[0].Type
		c.Params[1], err = common(c.Args, true)
		return err
	}).failingIf(func(c Call) bool { return kernel.CastCanFail(c.Args[0].Type, c.Args[1].Type) })
}

func extreme(greatest bool) Overload {
	return built(types{Any}, Any, func(c Call) kernel.Func {
		return kernel.Extreme(c.Result, greatest)
	}).variadic().takingNull().binding(unify(false))
}
