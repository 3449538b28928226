//! Inputs and arrays from CSV files.

use crate::assert_state;
use dde_core::Model;
use model_file::FileError;

pub(crate) const INPUT: &str = "definitions.u = { file = 'd.csv', t = 'Day', values = 'Rain (mm)' }\n\
    equations.x = 'u'\nhistory.x = 0";
pub(crate) const MATRIX: &str = "parameters.W.file = 'd.csv'\nindices = { i = '1:2', j = '1:2' }\n\
    equations.'x[i]' = 'sum(W[i,j]*j, j)'\nhistory.x = 0";

/// Reads `model` from a folder that holds `data` as d.csv, and removes the folder.
pub(crate) fn with_data(model: &str, data: impl AsRef<[u8]>) -> Result<Model, FileError> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("d.csv"), data).unwrap();
    model_file::parse(&folder.path().join("m.toml").display().to_string(), model)
}

#[test]
fn samples_are_read_however_they_were_saved() {
    let plain = "Day,Rain (mm)\n0,0.5\n2,1.5\n";
    let utf16 = Vec::from_iter(
        "\u{feff}Day\tRain (mm)\r\n0\t0,5\r\n2\t1,5".encode_utf16().flat_map(u16::to_le_bytes),
    );
    let texts = [
        plain,
        "\u{feff}Station 4, spring\n\nDay;Wind;Rain (mm)\n0;3;0,500\n1;2;\n2;;1,500\n;;\n",
        "Rain; in mm\n DAY , rain(mm) \n2,1.5\n1,NA\n0,.5\n",
        "\"\",\"Day\",\"Rain (mm)\"\n\"1\",0,\"0,5\"\n\"2\",2,\"1,5\"\n",
        "# Day Rain(mm)\n0.0e+00 5.0e-01\n2.0e+00 1.5e+00\n",
    ];
    for data in texts.map(Vec::from).into_iter().chain([utf16]) {
        assert_state(&with_data(INPUT, &data).unwrap(), 2.0, &[2.0]);
    }
}

#[test]
fn each_element_keeps_the_column_of_its_name() {
    let model = "indices.i = '1:2'\ndefinitions.'u[i]'.file = 'd.csv'\nhistory.x.file = 'd.csv'\n\
        equations.'x[i]' = 'u[i]'";
    let data = "t,u[1],u[2],x[1],x[2]\n0,1,5,10,20\n1,1,5,10,20";
    assert_state(&with_data(model, data).unwrap(), 1.0, &[11.0, 25.0]);
}

#[test]
fn a_matrix_may_have_labels() {
    for data in
        ["1,2.5\n3,4", "Links\n1;2,5\n3;4", ",0,1\n0,1,2.5\n1,3,4", "to,A,B\nA,1,2.5\nB,3,4"]
    {
        assert_state(&with_data(MATRIX, data).unwrap(), 1.0, &[6.0, 11.0]);
    }
}

#[test]
fn what_is_ambiguous_is_refused_at_its_cell() {
    for (model, data, cause, line) in [
        (INPUT, "Day\tRain (mm)\n0\t1,234\n2\t7", "thousands separator", 2),
        (INPUT, "Day;Rain (mm)\n0;0,5\n2;1.234", "thousands separator", 3),
        (INPUT, "Day;Rain (mm)\n0;976\n2;1.234", "thousands separator", 3),
        (INPUT, "Day,Rain (mm)\n0,0,5\n2,1,5", "more cells than the header", 2),
        (INPUT, "Day,Rain (mm)\n2020-01-01,1\n2020-01-02,2", "is not a number", 2),
        (INPUT, "Day,Rain (mm)\n0,1\n0,2", "occurs twice", 3),
        (INPUT, "Day,RAIN (mm),rain (mm)\n0,1,1\n1,2,2", "two columns", 1),
        (MATRIX, "1,2\n3,", "missing", 2),
        (MATRIX, ",2,5\n3,4,1\n7,1,2", "missing", 1),
    ] {
        let error = with_data(model, data).expect_err(data);
        assert!(error.message().contains(cause) && error.file().ends_with("d.csv"), "{error}");
        assert_eq!(error.line_and_column().unwrap().0, line, "{error}");
    }
}
