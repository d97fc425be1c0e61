from cascade_cli.main import app

app(prog_name="cascade")
