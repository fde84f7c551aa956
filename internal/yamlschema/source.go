package yamlschema

func source() node {
	return object(conditional(), serverKeys(), spellingKeys(), csvKeys(), keys{
		"type":     word("By default file.", "file", "mysql", "program"),
		"on_error": word("Set unreadable rows aside, or stop at the first.", "reject", "fail"),

		"subject":  text("The column with the id of the person whom a row is about, for `streamd forget`."),
		"personal": names("The columns that could give that person away."),

		"event_time":   text("The column that windows are cut by."),
		"watermark":    duration("How long after the newest event time a window stays open."),
		"max_jump":     duration("A longer gap ahead in event time must be confirmed."),
		"idle_timeout": duration("After so long without rows, the source holds no other back."),
		"close_after":  duration("After so long without rows, open windows close."),

		"path":        text("A file, a folder or a glob, relative to this file."),
		"optional":    boolean("Take a path that is not there as an empty table."),
		"mode":        word("Whether files grow, or are replaced by new versions.", "append", "replace"),
		"format":      word("By default each file's name decides.", "csv", "tbl", "parquet", "json"),
		"columns":     named("Names and types. Inferred when left out.", defined("column")),
		"encoding":    text("Like utf-8, utf-16le or windows-1252. Detected by default."),
		"compression": word("By default each file's content decides.", "none", "gzip", "zstd"),
		"partition":   word("Read all key=value folders, or only the greatest.", "all", "latest"),
		"records":     text("The path to the records within a JSON file."),
		"shape":       word("How a JSON file holds its records.", "lines", "array", "object"),

		"server_id":  number("The ID under which the binlog is read."),
		"chunk_rows": number("The rows that a snapshot reads between two checkpoints."),
	})
}

func column() node {
	kind := text("Like bigint, double, varchar, date, timestamp or \"decimal(12,2)\".")
	return either(kind, object(spellingKeys(), keys{
		"type":     kind,
		"names":    names("Other names that files use for it."),
		"path":     text("Where it lies within a JSON record."),
		"optional": boolean("Let a file lack the column."),
	}))
}

func csvKeys() keys {
	return keys{
		"separator":  text("One character, or tab."),
		"header":     boolean("Whether files start with the columns' names."),
		"layouts":    named("For files with no header: the columns' positions, by each row's first field.", named("", number(""))),
		"skip_lines": number("The number of lines above the table."),
		"bare_cr":    boolean("Whether a CR alone ends a line."),
		"quotes":     word("How a quote within a field is written.", "doubled", "backslash", "none"),
		"nulls":      names("The spellings of NULL."),
		"types":      named("The types of some columns. The others are inferred.", defined("column")),
		"all_text":   boolean("Read each column that is not in `types` as text."),
		"trim":       boolean("Drop the spaces around unquoted text."),
		"empty_rows": word("What becomes of rows of bare separators.", "skip", "keep"),
		"footer":     word("What becomes of totals and notes below the table.", "reject", "keep"),
		"short_rows": word("What becomes of rows with too few fields.", "reject", "pad"),
	}
}

func spellingKeys() keys {
	return keys{
		"date_order":   word("The order of day, month and year.", "dmy", "mdy", "ymd"),
		"decimal_mark": word("The mark before a number's fraction.", "point", "comma"),
		"epoch":        word("The unit of times that are written as numbers.", "s", "ms", "us", "ns", "excel"),
	}
}

func serverKeys() keys {
	return keys{
		"url":      text("mysql://USER@HOST:PORT/DATABASE"),
		"user":     text("By default from the url."),
		"password": text("Best given as ${env:NAME}."),
		"tls":      word("Only verify checks the certificate.", "off", "preferred", "required", "verify"),
		"tls_ca":   text("A PEM file with the authority to trust."),
		"table":    text("The MySQL table. By default the entry's name."),
	}
}
