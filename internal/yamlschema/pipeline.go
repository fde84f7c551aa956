package yamlschema

func pipeline() node {
	pair := node{Type: []string{"array"}, Items: new(number(""))}
	return object(keys{
		"name":    text("Also names the state folder. By default the file's name."),
		"vars":    named("Values that ${name} stands for. --set overrides them.", text("")),
		"sources": named("Tables to read.", some(defined("source"))),
		"regions": named("Areas for REGION(lon, lat).", object(keys{
			"lon": pair.is("A box's west and east edges."), "lat": pair.is("A box's south and north edges."),
			"polygon": {Description: "Corners, each [lon, lat].", Type: []string{"array"}, Items: &pair},
		})),
		"queries":             named("Named SQL. One query may read another.", some(defined("query"))),
		"models":              named("Models for `streamd train` and PREDICT.", some(defined("model"))),
		"sinks":               named("Where results go.", some(defined("sink"))),
		"charts":              named("What the web page draws.", some(defined("chart"))),
		"api":                 api().is("The limits of the query API."),
		"checkpoint_interval": duration("The least time between two checkpoints."),
		"schedule": either(text(""), object(keys{
			"cron": text("Minute, hour, day, month and weekday."), "zone": text("Like Europe/Paris. By default UTC."),
		})).is("Repeat the bounded run at these cron times, instead of following the sources."),
	}).is("A streamd pipeline.")
}

func conditional() keys {
	condition := either(text(""), object(keys{"exists": text("A file or folder that must be there.")}))
	return keys{"when": some(condition).is("The entry counts only if this holds.")}
}

func sqlKeys() keys {
	return keys{"sql": text("The SQL."), "file": text("A file with the SQL, relative to this one.")}
}

func rowKeys() keys { return keys{"from": text("The table whose rows to take.")} }

func query() node {
	rule := object(keys{
		"condition":  text("SQL that must be true of each row."),
		"not_null":   names("Columns that must have a value."),
		"unique":     names("Columns whose values no two rows may share."),
		"references": text("The table that must hold each row's values of `columns`."),
		"columns":    names("The columns that refer."),
		"to":         names("Their names in the other table, if they differ."),
		"action":     word("What a row that breaks the rule leads to.", "warn", "set_aside", "fail"),
		"note":       text("A remark for the quality report."),
	})
	return either(text("The SQL."), object(conditional(), sqlKeys(), keys{
		"state_ttl": duration("How long state is kept after its last change."),
		"expect":    named("Rules for the rows.", either(text("A condition."), rule)),
	}))
}

func model() node {
	return object(conditional(), sqlKeys(), rowKeys(), keys{
		"path":             text("The model's file, in XGBoost's JSON. By default models/NAME.json."),
		"label":            text("The column to predict."),
		"features":         names("The columns to predict from. By default all others."),
		"categories":       names("Features to take as categories, besides text."),
		"trees":            number("The number of trees."),
		"depth":            number("The greatest depth of a tree."),
		"bins":             number("The most bins of a numeric feature."),
		"learning_rate":    number("The weight of each tree."),
		"l2":               number("The penalty on large leaves."),
		"min_child_weight": number("The least hessian in a leaf."),
		"seed":             number("The same seed and rows give the same model."),
		"test_share":       number("The share of rows held out for the report."),
		"keep_negatives":   number("The share of the other negative rows to train on."),
		"threshold":        number("The least score that the report counts as flagged."),
	})
}

func sink() node {
	return object(conditional(), serverKeys(), keys{
		"type":           word("By default file.", "file", "stdout", "mysql", "webhook"),
		"from":           text("The query or source to write. By default that of the sink's name."),
		"mode":           word("By default append, or snapshot for a result that updates.", "append", "snapshot", "changelog"),
		"alert":          boolean("Also log each row, and count it as an alert."),
		"path":           text("A folder, or one file."),
		"format":         word("By default parquet, or table for stdout.", "parquet", "csv", "json", "jsonl", "table"),
		"partition_by":   names("Columns that become folders."),
		"compression":    word("For Parquet.", "snappy", "zstd", "gzip", "none"),
		"roll_every":     duration("The least time between two files of a partition."),
		"roll_size":      size("The size at which a file is finished."),
		"guard_formulas": boolean("Keep a spreadsheet from running the text of a CSV."),
		"url":            text("mysql://USER@HOST:PORT/DATABASE, or a webhook's address."),
		"key":            names("The columns that identify a row in MySQL."),
		"headers":        named("Sent with each request of a webhook.", text("")),
	})
}

func chart() node {
	return object(conditional(), sqlKeys(), rowKeys(), keys{
		"type":       word("The kind of chart.", "line", "bar", "us_map"),
		"title":      text("By default the chart's name."),
		"x":          text("The column along the axis."),
		"y":          names("The columns of numbers."),
		"series":     text("A column each of whose values gets its own line or bars."),
		"state":      text("A map's column of states."),
		"value":      text("A map's column of numbers."),
		"unit":       text("Shown with the values."),
		"stacked":    boolean("Stack the series."),
		"horizontal": boolean("Lay the bars on their side."),
		"wide":       boolean("Take a whole row of the page."),
		"marks":      object(sqlKeys(), rowKeys(), keys{"label": text("Their name in the legend.")}).is("Points that stand out."),
		"filters":    named("For each $name in the SQL, a query that gives the values to choose from.", text("")),
	})
}

func api() node {
	return object(keys{
		"timeout":        duration("The longest that a query may take."),
		"memory":         size("The memory of a query."),
		"max_rows":       number("The most rows of a result."),
		"max_result":     size("The largest result."),
		"max_request":    size("The largest request."),
		"concurrency":    number("How many queries run at once."),
		"threads":        number("The workers of a query."),
		"token_lifetime": duration("How long a login lasts."),
		"login_attempts": number("How many failed logins lead to a pause."),
		"proxies":        names("The addresses or networks whose X-Forwarded-For header is believed."),
		"export_age":     duration("How long an export is kept."),
		"max_exports":    number("The most exports that are kept."),
		"export_size":    size("The most that exports take on disk."),
	})
}
