/* model_file.h - a model as the text of docs/model-format.md, and back. */
#ifndef ANALYSIS_MODEL_MODEL_FILE_H
#define ANALYSIS_MODEL_MODEL_FILE_H

#include "analysis/model/model.h"
#include "lib/ini.h"
#include "lib/text.h"

enum { MODEL_FILE_VERSION = 1 };

/* NULL on failure. */
struct model *model_from_ini(const struct ini_file *file, struct error *err);

void model_to_text(const struct model *model, struct text *out);

#endif
